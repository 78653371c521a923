#include <oncoqmc/base/log.h>
#include <oncoqmc/base/memory.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/multilevel/level_samples.h>
#include <oncoqmc/multilevel/map_merger.h>
#include <oncoqmc/multilevel/multilevel.h>
#include <oncoqmc/multilevel/multilevel_estimator.h>

#include <algorithm>
#include <cmath>
#include <deque>

namespace oncoqmc {
namespace {
/// One term of the telescoping sum: a level, less the next coarser one at the same points.
struct Difference {
  std::uint64_t n_samples() const { return points * point_set.settings.shifts; }
  std::uint64_t n_solved() const
  {
    return std::max(own.n_samples(), coarser ? coarser->n_samples() : 0);
  }

  PointSet point_set;
  LevelSamples own;
  std::optional<LevelSamples> coarser; ///< The coarsest level has none.
  double work;                         ///< Of one point, relative to one solve of the study's own.
  std::uint64_t points = 0;            ///< For each shift.
};

/// All terms' samples in one table, with its estimator. On the first rank only.
struct JoinedSamples {
  SampleTable table;
  std::shared_ptr<const MultilevelEstimator> estimator;
};

/// The study's own level mostly needs no more than this. Solved before the other levels are built,
/// it does not have to share the memory with them; and its checkpoint holds the sampler's pilot.
void solve_first_point(const StudyInputs &inputs, const SampleSequence &sequence,
                       Checkpoints &checkpoints)
{
  // These few samples correct all others, so more points do not dilute their solver's error.
  if (checkpoints.state.solver_tolerance > sequence.model.solver.tolerance) {
    logging::info(
        "Multilevel: the automatic tolerance is now tighter, so the finest level starts anew");
    checkpoints.state.clear();
  }
  const PointSet first = sequence.points.with_points(1);
  if (checkpoints.state.n_samples >= first.settings.shifts)
    return;
  announce_level(first, {inputs, sequence.model, sequence.conditioning});
  return_free_memory();
  checkpoints.use_points(sequence.points);
  sample_ahead(sequence.with_points(first), checkpoints);
  sequence.model.release_workspace();
}

class Multilevel {
public:
  Multilevel(const StudyInputs &inputs, const SampleSequence &sequence, Checkpoints checkpoints)
      : inputs(inputs), sequence(sequence), settings(sequence.points.settings),
        groups(inputs.groups()), hierarchy(inputs, sequence, checkpoints.state),
        folder(checkpoints.place), series(checkpoints.series),
        watches_cuts(checkpoints.state.watches_cut)
  {
    const std::size_t finest = hierarchy.levels().size() - 1;
    for (std::size_t level = 0; level < finest; ++level)
      add_term(level, open_checkpoints(level, level, "own"));
    add_term(finest, std::move(checkpoints));
    warn_of_unwatched_cuts();
    return_free_memory(); // Building the levels has left much.
  }

  /// Gives each term what its variance and its work call for.
  void share_out_points()
  {
    start_all_terms();
    while (Difference *term = next_term_to_double()) {
      extend(*term, 2 * term->points);
      has_doubled = true;
    }
  }

  /// Gives each term so many points.
  void take_points(const std::vector<std::uint64_t> &points)
  {
    if (points.size() != terms.size())
      throw InputError(inputs.settings.file,
                       "this plan cannot be solved on the first plan's levels",
                       "Use Sampling/Method = adapted");
    for (std::size_t t = terms.size(); t-- > 0;)
      extend(terms[t], points[t]);
  }

  Forecast conclude()
  {
    for (Difference &term : terms) // A resumed study may have more than it now needs.
      while (term.n_solved() > term.n_samples())
        extend(term, 2 * term.points);

    JoinedSamples joined = join_samples();
    EstimatedSamples samples = {describe_effort()};
    samples.estimator = joined.estimator;
    samples.levels = describe_terms(joined);
    samples.outcome.state.table = std::move(joined.table);
    for (const Difference &term : terms) { // In the order of the joined table.
      const PointSet used = term.point_set.with_points(term.points);
      samples.point_sets.push_back(used);
      if (term.coarser)
        samples.point_sets.push_back(used);
    }
    groups.run_on_first([&] { samples.maps = merge_maps(); });
    return {sequence, std::move(samples)};
  }

private:
  /// How many levels lie above this one. Stored names and seeds count so, from the study's own.
  std::size_t depth_of(std::size_t level) const { return hierarchy.levels().size() - 1 - level; }

  Checkpoints open_checkpoints(std::size_t term, std::size_t level, const char *side) const
  {
    const std::string prefix = series.empty() ? "" : series + "-";
    return {folder, format("{}level{}-{}", prefix, depth_of(term), side),
            hierarchy.levels()[level].usual.inputs};
  }

  void add_term(std::size_t level, Checkpoints own_checkpoints)
  {
    const std::vector<HierarchyLevel> &levels = hierarchy.levels();
    const auto work_of = [&](std::size_t l) {
      return levels[l].usual.inputs.cost() / inputs.cost();
    };
    Difference &term = terms.emplace_back(
        Difference{points_of_level(sequence.points, depth_of(level)),
                   {levels[level], sequence, std::move(own_checkpoints), watches_cuts},
                   std::nullopt,
                   work_of(level)});
    if (level == 0)
      return;
    term.coarser.emplace(levels[level - 1], sequence, open_checkpoints(level, level - 1, "coarser"),
                         watches_cuts);
    term.work += work_of(level - 1);
  }

  void warn_of_unwatched_cuts() const
  {
    const auto is_cut = [](const HierarchyLevel &level) { return level.whole.has_value(); };
    if (!watches_cuts && std::any_of(hierarchy.levels().begin(), hierarchy.levels().end(), is_cut))
      logging::warn("The release that began this study did not notice a tumour that outgrew the "
                    "cheap levels' region, so the error bars may be too small. Start anew to "
                    "correct them.");
  }

  void extend(Difference &term, std::uint64_t points)
  {
    term.points = points;
    const PointSet used = term.point_set.with_points(points);
    term.own.extend(used);
    if (term.coarser)
      term.coarser->extend(used);
  }

  /// Gives each term just enough points to tell its variance.
  void start_all_terms()
  {
    constexpr std::uint64_t on_coarsest = 16, in_between = 2, on_finest = 1;
    std::vector<std::uint64_t> points(terms.size(), std::min(in_between, settings.points));
    points.back() = on_finest;
    // Under a posterior, two meshes differ most in a few heavy weights. A term that has not yet met
    // one would look precise, and never get more points.
    constexpr std::uint64_t between_posteriors = 8;
    for (std::size_t t = 1; sequence.conditioning.has_scans() && t <= hierarchy.n_coarser_meshes();
         ++t)
      points[t] = std::min(between_posteriors, settings.points);
    points.front() = std::min(on_coarsest, settings.points);
    take_points(points);
  }

  /// The term where doubling removes most of the excess variance for its work; null when it is time
  /// to stop. Without a tolerance, that is when the coarsest level has enough points, and would
  /// still be the best choice.
  Difference *next_term_to_double()
  {
    const JoinedSamples joined = join_samples();
    if (terms.front().points < settings.points && !has_enough_on_coarsest(joined))
      return &terms.front();

    const std::vector<Estimate> estimates = estimate_terms(joined);
    double to_remove = HUGE_VAL;
    if (settings.relative_tolerance > 0) {
      to_remove = excess_variance(joined, estimates);
      met_tolerance = to_remove <= 0;
      if (*met_tolerance)
        return nullptr;
    }

    std::vector<double> yields;
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const double cost = terms[t].work * static_cast<double>(terms[t].points);
      yields.push_back(std::min(std::pow(estimates[t].standard_error, 2) / 2, to_remove) / cost);
    }
    Difference &best = terms[std::max_element(yields.begin(), yields.end()) - yields.begin()];
    const std::uint64_t most =
        settings.relative_tolerance > 0 ? settings.points : terms.front().points;
    return best.points < most ? &best : nullptr;
  }

  /// Without any goal, the coarsest level takes all Points.
  bool has_enough_on_coarsest(const JoinedSamples &joined) const
  {
    const bool has_enough =
        groups.is_first_rank() && settings.stops_by_itself() &&
        settings.are_enough(joined.estimator->effective_fraction(), terms.front().n_samples());
    return on_any_rank(has_enough, groups.world);
  }

  /// By how much the mean's variance exceeds what the tolerance allows. It has two estimates: from
  /// the terms' own errors, and from the spread of each shift's sum over the terms, as the results
  /// will state it. Both must be small enough.
  double excess_variance(const JoinedSamples &joined, const std::vector<Estimate> &estimates) const
  {
    double excess = -HUGE_VAL;
    if (groups.is_first_rank()) {
      const Estimate mean =
          joined.estimator->mean(joined.table.final_column(inputs.main_quantity()));
      double of_terms = 0;
      for (const Estimate &term : estimates)
        of_terms = std::hypot(of_terms, term.standard_error);
      const double errors_in_half_width =
          joined.estimator->half_width({mean.value, 1}, joined.table.n_samples());
      const double allowed =
          settings.relative_tolerance * std::abs(mean.value) / errors_in_half_width;
      excess = std::pow(std::max(mean.standard_error, of_terms), 2) - allowed * allowed;
    }
    return reduce(std::isnan(excess) ? HUGE_VAL : excess, MPI_MAX, groups.world);
  }

  JoinedSamples join_samples() const
  {
    JoinedSamples joined = {SampleTable(terms.back().own.usual.table), nullptr};
    SampleTable &all = joined.table;
    all.values.clear();
    if (!groups.is_first_rank())
      return joined;

    const auto append = [&](const LevelSamples &side, std::uint64_t count) {
      SampleTable table = side.table(count);
      all.values.insert(all.values.end(), table.values.begin(), table.values.end());
      return std::move(table.weights);
    };
    std::vector<MultilevelEstimator::TermWeights> weights(terms.size());
    for (std::size_t t = 0; t < terms.size(); ++t) {
      weights[t].own = append(terms[t].own, terms[t].n_samples());
      if (terms[t].coarser)
        weights[t].coarser = append(*terms[t].coarser, terms[t].n_samples());
    }
    joined.estimator = std::make_shared<MultilevelEstimator>(settings.shifts, std::move(weights));
    all.weights = joined.estimator->signed_weights();
    return joined;
  }

  /// Each term of the mean of Sampling/Quantity, on all ranks.
  std::vector<Estimate> estimate_terms(const JoinedSamples &joined) const
  {
    std::vector<Estimate> estimates;
    if (groups.is_first_rank())
      estimates = joined.estimator->mean_by_term(joined.table.final_column(inputs.main_quantity()));
    broadcast(estimates, 0, groups.world);
    return estimates;
  }

  std::vector<LevelFigures> describe_terms(const JoinedSamples &joined) const
  {
    const std::vector<Estimate> estimates = estimate_terms(joined);
    std::vector<LevelFigures> figures;
    for (std::size_t t = 0; t < terms.size(); ++t) {
      const LevelModel &level = terms[t].own.level.usual;
      figures.push_back({level.inputs.discretization->figures.n_vertices,
                         level.inputs.scenario.grid.n_steps(), level.model.solver.tolerance,
                         terms[t].points, terms[t].work, estimates[t], terms[t].own.n_escaped()});
    }
    return figures;
  }

  /// All of an outcome but its table.
  SamplingOutcome describe_effort()
  {
    SampleStore totals(*inputs.discretization, inputs.quantities(), inputs.model->equations.get(),
                       {}, settings.shifts, std::nullopt);
    SamplingOutcome outcome = {std::move(totals)};
    outcome.points = terms[0].points;
    outcome.met_tolerance = met_tolerance;
    const auto count = [&](const LevelSamples &side, std::uint64_t n_samples) {
      outcome.state.n_samples += n_samples;
      outcome.resumed_solves += side.resumed_solves;
      outcome.seconds += side.seconds;
    };
    for (const Difference &term : terms) {
      count(term.own, term.n_samples());
      if (term.coarser)
        count(*term.coarser, term.n_samples());
      outcome.state.n_refined += term.own.usual.n_refined;
    }

    SampleStore &finest = terms.back().own.usual;
    finest.merge(groups);
    outcome.state.statistics.smallest = finest.statistics.smallest;
    outcome.state.statistics.largest = finest.statistics.largest;
    if (met_tolerance == true && has_doubled)
      outcome.state.stopped_at_tolerance = settings.relative_tolerance;
    return outcome;
  }

  /// The usual meshes and the whole ones form two chains, which meet on the study's own mesh.
  FieldMaps merge_maps()
  {
    MapMerger usual(settings.shifts), escaped(settings.shifts);
    const auto add = [&](LevelSamples &side, double factor) {
      usual.add(side.level.usual.inputs.discretization, factor, side.take_usual_sums());
      if (side.n_escaped() > 0)
        escaped.add(side.level.whole->inputs.discretization, factor, side.take_whole_sums());
    };
    for (Difference &term : terms) {
      const double factor = static_cast<double>(terms[0].points) / static_cast<double>(term.points);
      if (term.coarser)
        add(*term.coarser, -factor);
      add(term.own, factor);
    }
    usual.add(std::move(escaped));
    return usual.maps();
  }

  const StudyInputs &inputs;
  const SampleSequence &sequence;
  const SamplingSettings &settings;
  const ProcessGroups &groups;
  Hierarchy hierarchy;
  const CheckpointFolder folder;
  const std::string series;
  const bool watches_cuts;

  std::deque<Difference> terms; ///< Coarsest first.
  std::optional<bool> met_tolerance;
  bool has_doubled = false;
};
} // namespace

PointSet points_of_level(const PointSet &points, std::uint64_t depth)
{
  SamplingSettings settings = points.settings;
  settings.seed += depth << 48;
  return {settings, points.lattice, points.n_dimensions};
}

Forecast sample_levels(const StudyInputs &inputs, const SampleSequence &sequence,
                       Checkpoints checkpoints, const std::vector<std::uint64_t> &points)
{
  solve_first_point(inputs, sequence, checkpoints);
  Multilevel multilevel(inputs, sequence, std::move(checkpoints));
  if (points.empty())
    multilevel.share_out_points();
  else
    multilevel.take_points(points);
  return multilevel.conclude();
}
} // namespace oncoqmc
