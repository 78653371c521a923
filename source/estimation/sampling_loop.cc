#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/sampling_loop.h>
#include <oncoqmc/estimation/stop_signals.h>
#include <oncoqmc/forward/quantity_recorder.h>
#include <oncoqmc/forward/work_sharing.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Fewer points than this give too rough an error bar to stop on.
constexpr std::uint64_t fewest_points = 16;

/// It goes in rounds, and ranks communicate only between those. No result depends on where a round
/// ends.
class SamplingLoop {
public:
  SamplingLoop(const SampleSequence &study, SampleStore saved, Checkpoints *checkpoints)
      : study(study), discretization(*study.model.discretization), groups(*discretization.groups),
        settings(study.points.settings), checkpoints(checkpoints), state(std::move(saved)),
        recorder(discretization, study.scenario, study.threshold),
        sharing(groups, study.model.pack_size()), row_length(state.table.row_length() + 1)
  {
    state.findings = study.sampler.findings();
    if (state.format == 1)
      confirm_first_samples();
    // A few samples that end within a pack would shift all later packs: solve them again.
    if (state.n_samples % study.model.pack_size() != 0 &&
        state.n_samples < std::max(n_lanes, study.model.pack_size()) * settings.shifts &&
        state.n_samples < settings.points * settings.shifts)
      state = empty_state();
  }

  SamplingOutcome run()
  {
    const Stopwatch stopwatch;
    const double earlier_in_fields = study.model.seconds_in_fields;
    std::optional<StopSignals> signals;
    if (checkpoints)
      signals.emplace();
    const std::uint64_t resumed = state.n_samples;

    const bool adaptive = settings.relative_tolerance > 0;
    std::optional<bool> met_tolerance;
    std::uint64_t points = adaptive ? std::min(fewest_points, settings.points) : settings.points;
    while (points * settings.shifts < state.n_samples)
      points *= 2;
    for (;; points *= 2) {
      sample_until(points * settings.shifts);
      if (adaptive)
        met_tolerance = meets_tolerance(points * settings.shifts);
      if (points >= settings.points || met_tolerance == true)
        break;
    }
    // Only a tolerance that made the sampling go on, and then stop, has favoured a small error bar.
    if (met_tolerance == true && points > fewest_points && state.stopped_at_tolerance == 0 &&
        !meets_tolerance(state.n_samples / 2))
      state.stopped_at_tolerance = settings.relative_tolerance;
    save();
    state.merge(groups);

    seconds.total = stopwatch.seconds();
    seconds.fields += study.model.seconds_in_fields - earlier_in_fields;
    seconds.statistics = recorder.seconds;
    seconds.stepping -= seconds.fields + seconds.statistics;
    return {std::move(state), points, resumed, met_tolerance, seconds};
  }

private:
  SampleStore empty_state() const
  {
    SampleStore empty(discretization, state.table.times, settings.shifts,
                      state.has_maps ? std::optional(study.threshold) : std::nullopt);
    empty.findings = study.sampler.findings();
    return empty;
  }

  PackObserver observe(const Samples &samples, std::uint64_t first, PackPlace place, double *rows,
                       FieldStatistics *statistics)
  {
    const Likelihood *likelihood = study.likelihood;
    const auto on_state = [=, &samples, misfit = Lanes{}](std::size_t moment,
                                                          const LaneVector &u) mutable {
      if (likelihood && likelihood->misfit.depends_on(moment))
        misfit += likelihood->misfit.term(moment, u);
      if (moment != study.scenario.last_moment())
        return;
      if (likelihood)
        misfit = reduce(misfit, MPI_SUM, discretization.part().comm);
      Lanes weights = {};
      for (unsigned lane = 0; lane < place.count; ++lane) {
        double &weight = rows[(lane + 1) * row_length - 1];
        weights[lane] = weight = study.weigh(
            weight, misfit[lane],
            samples.y.data() + (place.first + lane) * study.model.fields.n_dimensions());
      }
      if (statistics)
        statistics->add(u, first + place.first, place.count,
                        study.sampler.has_weights() ? weights.data() : nullptr);
    };
    PackObserver observer = recorder.observer(rows, row_length, place.count, on_state);
    for (std::size_t moment = 0; likelihood && moment < observer.wanted.size(); ++moment)
      observer.wanted[moment] = observer.wanted[moment] || likelihood->misfit.depends_on(moment);
    return observer;
  }

  /// A row is a sample's quantities and then its weight.
  void solve_batch(std::uint64_t first, unsigned count, double *rows, FieldStatistics *statistics)
  {
    const Stopwatch stopwatch;
    const Samples samples = study.draw(first, count, rows + row_length - 1, row_length);
    seconds.fields += stopwatch.seconds();
    const auto statuses = study.model.evaluate(samples, study.scenario, [&](PackPlace place) {
      return observe(samples, first, place, rows + place.first * row_length, statistics);
    });
    // Dropping a sample would bias the estimate.
    for (std::uint64_t i = first; i < first + count; ++i)
      if (!statuses[i - first].is_solved())
        throw Failure(format("{}: sample {} (shift {}, index {}) failed: {}", study.name, i,
                             i % settings.shifts, i / settings.shifts,
                             statuses[i - first].failure));
    seconds.stepping += stopwatch.seconds();
  }

  std::vector<double> solve(std::uint64_t first, std::uint64_t last, FieldStatistics *statistics)
  {
    return sharing.run(first, last, study.model.batch_size(), row_length,
                       [&](std::uint64_t from, unsigned count, double *rows) {
                         solve_batch(from, count, rows, statistics);
                       });
  }

  /// Format 1 does not record all that decides a sample, and its release misread some files.
  void confirm_first_samples()
  {
    const std::vector<double> row = solve(0, 1, nullptr);
    on_first_rank(groups.world, [&] {
      SampleTable fresh = recorder.empty_table();
      fresh.values.assign(row.begin(), row.end() - 1);
      const double tolerance = std::max(1e-4, 1e3 * study.model.solver.tolerance);
      const auto differs = [&](std::size_t time) {
        const double now = fresh.at(0, time, total_cellularity),
                     then = state.table.at(0, time, total_cellularity);
        return !(std::abs(now - then) <= tolerance * std::abs(now));
      };
      if (differs(fresh.times.size() - 1))
        throw InputError(checkpoints->folder,
                         "cannot resume, since the first sample no longer gives its saved value: "
                         "a file has changed its meaning, or the earlier release misread it",
                         "Start anew with --overwrite or another --output");
      for (std::size_t time = 0; time < fresh.times.size(); ++time)
        if (differs(time))
          return logging::warn(
              format("The forecast of the saved samples is wrong on day {:g}, and perhaps later: "
                     "their release "
                     "interpolated across doses. The end time is right. Start anew to correct it.",
                     fresh.times[time]));
    });
  }

  void sample_until(std::uint64_t goal)
  {
    // mpirun allows a second between SIGTERM and SIGKILL. Many groups need longer rounds, so that
    // the first rank's gathering stays small beside them.
    const double round_seconds = std::max(0.3, 2e-3 * groups.count);
    ProgressBar progress(state.n_samples, goal);
    if (groups.is_first_rank())
      state.table.values.reserve(goal * state.table.row_length());
    while (state.n_samples < goal) {
      const Stopwatch round;
      const std::uint64_t planned = batches_per_round * study.model.batch_size() * groups.count;
      const std::uint64_t count = std::min(planned, goal - state.n_samples);
      sample_round(count);
      progress.update(state.n_samples);

      std::vector<double> clocks = {round.seconds(), since_save.seconds(),
                                    StopSignals::is_requested() ? 1.0 : 0.0};
      reduce(clocks, MPI_MAX, groups.world);
      if (count == planned)
        batches_per_round =
            static_cast<std::uint64_t>(std::max(1.0, static_cast<double>(batches_per_round) *
                                                         std::min(round_seconds / clocks[0], 4.0)));
      if (checkpoints && (clocks[1] >= checkpoints->interval || clocks[2] > 0))
        save();
      if (clocks[2] > 0 && state.n_samples < settings.points * settings.shifts)
        throw Failure(format(
            "stopped by a signal after {} solves, which are saved.\n  Continue with --resume.",
            state.n_samples));
    }
  }

  void sample_round(std::uint64_t count)
  {
    if (checkpoints && state.n_samples > 0)
      before_round = state.statistics;
    std::vector<double> rows;
    try {
      rows = solve(state.n_samples, state.n_samples + count,
                   state.has_maps ? &state.statistics : nullptr);
    } catch (const Failure &) {
      if (checkpoints) {
        state.statistics = before_round ? *before_round : empty_state().statistics;
        save();
      }
      throw;
    }
    for (const double *row = rows.data(); row != rows.data() + rows.size(); row += row_length) {
      state.table.values.insert(state.table.values.end(), row, row + row_length - 1);
      if (study.sampler.has_weights())
        state.table.weights.push_back(row[row_length - 1]);
    }
    state.n_samples += count;
    state.stopped_at_tolerance = 0;
  }

  void save()
  {
    const Stopwatch stopwatch;
    if (checkpoints)
      checkpoints->save(state);
    seconds.checkpoints += stopwatch.seconds();
    since_save.lap();
  }

  /// By the first so many samples.
  bool meets_tolerance(std::uint64_t n_samples) const
  {
    bool met = false;
    if (groups.is_first_rank()) {
      std::vector<double> values = state.table.final_column(total_cellularity);
      values.resize(n_samples);
      const WeightedEstimator estimator = estimator_for(settings, state.table);
      const Estimate mean = estimator.mean(values);
      met = estimator.half_width(mean, n_samples) <=
            settings.relative_tolerance * std::abs(mean.value);
    }
    return on_any_rank(met, groups.world);
  }

  const SampleSequence &study;
  const Discretization &discretization;
  const ProcessGroups &groups;
  const SamplingSettings &settings;
  Checkpoints *checkpoints;
  SampleStore state;
  std::optional<FieldStatistics> before_round;
  QuantityRecorder recorder;
  WorkSharing sharing;
  std::size_t row_length;
  std::uint64_t batches_per_round = 1;
  SamplingTimes seconds;
  Stopwatch since_save;
};
} // namespace

Samples SampleSequence::draw(std::uint64_t first, unsigned count, double *weights,
                             std::size_t stride) const
{
  const std::size_t n = model.fields.n_dimensions();
  Samples samples{count, std::vector<double>(count * n)};
  std::vector<double> point(points.n_dimensions);
  for (unsigned i = 0; i < count; ++i) {
    points.point(first + i, point.data());
    weights[i * stride] = sampler.map(point.data(), samples.y.data() + i * n);
  }
  return samples;
}

double SampleSequence::weigh(double weight, double misfit, const double *y) const
{
  // Beyond this the sums of the maps would overflow; and one such sample leaves no effective share.
  constexpr double heaviest = 1e5;
  return likelihood
             ? std::min(std::exp(std::log(weight) + likelihood->log_factor(misfit, y)), heaviest)
             : weight;
}

WeightedEstimator estimator_for(const SamplingSettings &settings, const SampleTable &table)
{
  return {settings.shifts, !settings.is_lattice(), table.weights};
}

SamplingOutcome sample(const SampleSequence &study, SampleStore state, Checkpoints *checkpoints)
{
  return SamplingLoop(study, std::move(state), checkpoints).run();
}
} // namespace oncoqmc
