#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/nodal_transfer.h>
#include <oncoqmc/multilevel/multilevel.h>
#include <oncoqmc/setup/levels.h>

#include <algorithm>
#include <deque>
#include <numeric>

namespace oncoqmc {
namespace {
constexpr double loose_tolerance = 1e-4;
constexpr std::size_t most_levels = 6;

/// A level's solves at the points of one term.
struct LevelSamples {
  LevelSamples(const StudyInputs &inputs, ForwardModel &model, const Likelihood *likelihood)
      : inputs(inputs), model(model), likelihood(likelihood),
        state(*inputs.discretization, inputs.scenario.output_times, inputs.settings.sampling.shifts,
              inputs.settings.threshold)
  {
  }

  const StudyInputs &inputs;
  ForwardModel &model;
  const Likelihood *likelihood;
  SampleStore state;
  std::optional<Checkpoints> own_checkpoints;
  Checkpoints *checkpoints = nullptr;
};

/// A level, and unless it is the coarsest, the next coarser one.
struct Difference {
  PointSet sequence;
  std::deque<LevelSamples> sides;
  std::uint64_t points = 0;
  double work = 0;
};

class Multilevel {
public:
  Multilevel(const StudyInputs &inputs, const SampleSequence &study, Checkpoints *checkpoints)
      : inputs(inputs), study(study), settings(study.points.settings), groups(inputs.groups())
  {
    make_levels();
    for (std::size_t l = levels.size() + 1; l-- > 0;) {
      Difference &term = terms.emplace_back(Difference{points_of_level(study.points, l), {}});
      for (std::size_t side = l; side <= std::min(l + 1, levels.size()); ++side) {
        LevelSamples &samples =
            side == 0
                ? term.sides.emplace_back(inputs, study.model, study.likelihood)
                : term.sides.emplace_back(levels[side - 1]->inputs, levels[side - 1]->model,
                                          likelihoods.empty() ? nullptr : &likelihoods[side - 1]);
        term.work += counted_work(samples.inputs) / counted_work(inputs);
        if (!checkpoints)
          continue;
        samples.checkpoints =
            side == 0
                ? checkpoints
                : &samples.own_checkpoints.emplace(checkpoints->place,
                                                   format("{}{}level{}-{}", checkpoints->series,
                                                          checkpoints->series.empty() ? "" : "-", l,
                                                          side == l ? "own" : "coarser"),
                                                   samples.inputs);
        samples.checkpoints->use_points(study.points);
        samples.state = std::move(samples.checkpoints->state);
        resumed_solves += samples.state.n_samples;
      }
    }
  }

  Forecast run(const std::vector<std::uint64_t> &fixed)
  {
    if (!fixed.empty() && fixed.size() != terms.size())
      throw InputError(inputs.settings.file,
                       "this plan cannot be solved on the first plan's levels",
                       "Use Sampling/Method = adapted");
    for (std::size_t t = terms.size();
         t-- > 0;) // The study's own checkpoint, which holds the pilot, comes first.
      extend(terms[t], !fixed.empty()
                           ? fixed[t]
                           : std::min<std::uint64_t>(settings.points, t == 0                 ? 16
                                                                      : t + 1 < terms.size() ? 2
                                                                                             : 1));
    if (fixed.empty())
      share_out_points();
    for (Difference &term : terms) // A resumed study may have more than it now needs.
      while (term.sides[0].state.n_samples > term.points * settings.shifts)
        extend(term, 2 * term.points);
    return merge();
  }

private:
  void make_levels()
  {
    while (levels.size() + 2 < most_levels) {
      auto level = levels.empty() ? coarsened_level(inputs, study.model.fields, loose_tolerance)
                                  : coarsened_level(levels.back()->inputs,
                                                    levels.back()->model.fields, loose_tolerance);
      if (!level)
        break;
      levels.push_back(std::move(level));
    }
    const Window reach =
        levels.empty() ? find_reach(inputs, study.model, study.sampler)
                       : find_reach(levels.back()->inputs, levels.back()->model, study.sampler);
    for (std::unique_ptr<Level> &level : levels)
      level = cut_level(level->inputs, level->model.fields, reach, loose_tolerance);
    auto loose = cut_level(inputs, study.model.fields, reach, loose_tolerance);
    if (counted_work(loose->inputs) < 0.5 * counted_work(inputs))
      levels.insert(levels.begin(), std::move(loose));

    for (std::size_t l = 0; study.likelihood && l < levels.size(); ++l)
      likelihoods.emplace_back(levels[l]->model, levels[l]->inputs.scenario,
                               *levels[l]->inputs.scans,
                               dynamic_cast<const Proposal &>(study.sampler),
                               levels[l]->inputs.discretization != inputs.discretization);
  }

  void extend(Difference &term, std::uint64_t points)
  {
    term.points = points;
    const PointSet used = term.sequence.with_points(points);
    for (LevelSamples &side : term.sides) {
      if (side.state.n_samples >= points * settings.shifts)
        continue;
      logging::info(format("Multilevel: {} x {} points on {} vertices, to the tolerance {:g}",
                           settings.shifts, points, side.inputs.discretization->figures.n_vertices,
                           side.model.solver.tolerance));
      SamplingOutcome sampled = sample({side.model, side.inputs.scenario, used, study.sampler,
                                        study.threshold, study.name, side.likelihood},
                                       std::move(side.state), side.checkpoints);
      side.state = std::move(sampled.state);
      seconds += sampled.seconds;
      side.model.release_workspace();
    }
  }

  /// A side's weight in the whole, for each of its samples.
  double factor(const Difference &term, const LevelSamples &side) const
  {
    return (&side == &term.sides[0] ? 1.0 : -1.0) * static_cast<double>(terms[0].points) /
           static_cast<double>(term.points);
  }

  /// Each term of the mean total cellularity, on all ranks. The errors are those that they give the
  /// weighted mean, to first order.
  std::vector<Estimate> estimate_terms() const
  {
    std::vector<Estimate> estimates(terms.size());
    const auto mean_of = [&](const Difference &term, const auto &function) {
      std::vector<double> values(term.points * settings.shifts);
      for (const LevelSamples &side : term.sides)
        for (std::size_t i = 0; i < values.size(); ++i) {
          const SampleTable &table = side.state.table;
          values[i] += std::copysign(table.weights[i], factor(term, side)) *
                       function(table.at(i, table.times.size() - 1, total_cellularity));
        }
      return WeightedEstimator(settings.shifts, false).mean(values);
    };
    on_first_rank(groups.world, [&] {
      double weight = 0, mean = 0;
      for (const Difference &term : terms) {
        weight += mean_of(term, [](double) { return 1; }).value;
        mean += mean_of(term, [](double value) { return value; }).value;
      }
      mean /= weight;
      for (std::size_t t = 0; t < terms.size(); ++t)
        estimates[t] = mean_of(terms[t], [&](double value) { return (value - mean) / weight; });
      estimates[0].value += mean;
    });
    broadcast(estimates, 0, groups.world);
    return estimates;
  }

  /// Doubles the points where that removes most variance for its work. Without a tolerance, it
  /// stops when the coarsest level has all the Points, and would still be the best choice.
  void share_out_points()
  {
    for (bool has_doubled = false;; has_doubled = true) {
      const std::vector<Estimate> estimates = estimate_terms();
      Estimate sum;
      std::vector<double> yields;
      for (std::size_t t = 0; t < terms.size(); ++t) {
        sum = {sum.value + estimates[t].value,
               std::hypot(sum.standard_error, estimates[t].standard_error)};
        yields.push_back(std::pow(estimates[t].standard_error, 2) /
                         (terms[t].work * static_cast<double>(terms[t].points)));
      }
      if (settings.relative_tolerance > 0)
        met_tolerance =
            std::max(WeightedEstimator(settings.shifts, false).half_width(sum, 0),
                     merged_half_width()) <= settings.relative_tolerance * std::abs(sum.value);
      stopped = met_tolerance == true && has_doubled;
      const bool fills_coarsest = !met_tolerance && terms[0].points < settings.points;
      const std::size_t best =
          fills_coarsest ? 0 : std::max_element(yields.begin(), yields.end()) - yields.begin();
      if (met_tolerance == true || terms[best].points >= settings.points)
        return;
      extend(terms[best], 2 * terms[best].points);
    }
  }

  SampleTable merged_table() const
  {
    SampleTable merged(inputs.scenario.output_times, inputs.discretization->figures.measure);
    for (const Difference &term : terms)
      for (const LevelSamples &side : term.sides) {
        const SampleTable &table = side.state.table;
        const std::size_t count = groups.is_first_rank() ? term.points * settings.shifts : 0;
        merged.values.insert(merged.values.end(), table.values.data(),
                             table.values.data() + count * table.row_length());
        for (std::size_t i = 0; i < count; ++i)
          merged.weights.push_back(factor(term, side) * table.weights[i]);
      }
    return merged;
  }

  /// As the results will state it, from the spread of each shift's sum over the terms.
  double merged_half_width() const
  {
    double half_width = 0;
    on_first_rank(groups.world, [&] {
      const SampleTable table = merged_table();
      const WeightedEstimator estimator = estimator_for(settings, table);
      half_width = estimator.half_width(estimator.mean(table.final_column(total_cellularity)), 0);
    });
    return reduce(half_width, MPI_MAX, groups.world);
  }

  /// A level's two sides cancel in the mean, however they are interpolated, as long as it is alike.
  FieldMaps merged_maps()
  {
    MapSums sums{std::vector<double>(settings.shifts), {}};
    const Discretization *current = nullptr;
    const auto move_to = [&](const Discretization &finer) {
      if (&finer == current)
        return;
      std::vector<double> rows(finer.part().mesh.vertices.size() * sums.row_length());
      if (current) // Beyond a level's window there is no tumour.
        transfer_rows(current->part(), sums.rows.data(), sums.row_length(), finer.part(),
                      rows.data(), current->figures.largest_diameter);
      current = &finer;
      sums.rows = std::move(rows);
    };
    for (Difference &term : terms)
      for (auto side = term.sides.rbegin(); side != term.sides.rend(); ++side) {
        move_to(*side->inputs.discretization);
        broadcast(side->state.table.weights, 0, groups.group);
        const MapSums own = side->state.statistics.sums(side->state.table.weights);
        side->state.statistics.rows = std::vector<std::int64_t>();
        sums.rows = plus(std::move(sums.rows), factor(term, *side), own.rows);
        sums.shift_weights =
            plus(std::move(sums.shift_weights), factor(term, *side), own.shift_weights);
      }
    return sums.maps();
  }

  Forecast merge()
  {
    const std::vector<Estimate> estimates = estimate_terms();
    SampleStore merged(*inputs.discretization, {}, settings.shifts, std::nullopt);
    merged.table = merged_table();
    merged.stopped_at_tolerance = stopped ? settings.relative_tolerance : 0;
    std::vector<LevelFigures> figures;
    for (std::size_t t = 0; t < terms.size(); ++t) {
      LevelSamples &own = terms[t].sides[0];
      own.state.merge(groups);
      merged.n_samples += terms[t].sides.size() * terms[t].points * settings.shifts;
      merged.statistics.smallest = own.state.statistics.smallest;
      merged.statistics.largest = own.state.statistics.largest;
      figures.push_back({own.inputs.discretization->figures.n_vertices,
                         own.inputs.scenario.grid.n_steps(), own.model.solver.tolerance,
                         terms[t].points, terms[t].work, estimates[t]});
    }
    FieldMaps maps;
    groups.run_on_first([&] { maps = merged_maps(); });
    return {study,
            {std::move(merged), terms[0].points, resumed_solves, met_tolerance, seconds},
            std::move(figures),
            std::move(maps)};
  }

  const StudyInputs &inputs;
  const SampleSequence &study;
  const SamplingSettings &settings;
  const ProcessGroups &groups;
  std::vector<std::unique_ptr<Level>> levels; ///< Ever coarser, without the study's own.
  std::deque<Likelihood> likelihoods;
  std::deque<Difference> terms; ///< Coarsest first.
  std::uint64_t resumed_solves = 0;
  std::optional<bool> met_tolerance;
  bool stopped = false;
  SamplingTimes seconds;
};
} // namespace

PointSet points_of_level(const PointSet &points, std::uint64_t depth)
{
  SamplingSettings settings = points.settings;
  settings.seed += depth << 48;
  return {settings, points.lattice, points.n_dimensions};
}

Forecast sample_levels(const StudyInputs &inputs, const SampleSequence &study,
                       Checkpoints *checkpoints, const std::vector<std::uint64_t> &points)
{
  return Multilevel(inputs, study, checkpoints).run(points);
}
} // namespace oncoqmc
