#include <oncoqmc/base/interruption.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/sampling_loop.h>
#include <oncoqmc/estimation/stop_signals.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/storage/checkpoint_formats.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
/// It goes in rounds of a fraction of a second, and ranks communicate only between those: to gather
/// the rows, to save, and to agree on a stop. No result depends on where a round ends.
class SamplingLoop {
public:
  SamplingLoop(const SampleSequence &sequence, SampleStore saved, Checkpoints *checkpoints,
               const EscapeTest &escapes)
      : sequence(sequence), groups(sequence.groups()), settings(sequence.points.settings),
        checkpoints(checkpoints && checkpoints->are_stored() ? checkpoints : nullptr),
        state(std::move(saved)), solver(sequence, escapes),
        sharing(groups, sequence.model.pack_size(), sequence.model.batch_size())
  {
    state.findings = sequence.sampler.findings();
    state.is_tempered = sequence.conditioning.is_tempered();
    // A cheap level is accurate only beside its pack's peak, so the study's own answers for it.
    if (std::exchange(state.is_of_earlier_release, false) &&
        !sequence.model.solver.is_of_cheap_level)
      confirm_first_sample();
    if (ends_within_early_pack())
      state.clear();
  }

  SamplingOutcome run()
  {
    const Stopwatch stopwatch;
    std::optional<StopSignals> signals;
    if (checkpoints && !InterruptionCheck::is_present())
      signals.emplace();
    const std::uint64_t resumed = state.n_samples - std::exchange(state.n_ahead, 0);

    std::uint64_t points = settings.points;
    if (settings.stops_by_itself())
      points = double_until_goals_are_met();
    else
      sample_until(most_samples());
    std::optional<bool> met_tolerance;
    if (settings.relative_tolerance > 0)
      met_tolerance = meets_tolerance(state.n_samples);
    save();
    state.merge(groups);

    SamplingTimes seconds = solver.seconds();
    seconds.checkpoints = seconds_in_checkpoints;
    seconds.total = stopwatch.seconds();
    seconds += std::exchange(state.seconds_ahead, {});
    return {std::move(state), points, resumed, met_tolerance, seconds};
  }

private:
  std::uint64_t most_samples() const { return sequence.points.size(); }

  /// A few saved samples that end within a pack would shift all later packs, and so change their
  /// last digits. They are cheap to solve again.
  bool ends_within_early_pack() const
  {
    const unsigned pack_size = sequence.model.pack_size();
    return !sequence.points.is_selection() && state.n_samples % pack_size != 0 &&
           state.n_samples < std::max(n_lanes, pack_size) * settings.shifts &&
           state.n_samples < most_samples();
  }

  /// Returns the points for each shift at which it stopped.
  std::uint64_t double_until_goals_are_met()
  {
    std::uint64_t points = settings.points_at_least();
    while (points * settings.shifts < state.n_samples)
      points *= 2;
    sample_until(points * settings.shifts);
    while (!meets_tolerance(state.n_samples) || !has_enough_effective_samples()) {
      if (points >= settings.points)
        return points;
      points *= 2;
      sample_until(points * settings.shifts);
    }
    // Only a tolerance that made the sampling go on, and then stop, has favoured a small error bar.
    if (points > settings.points_at_least() && state.stopped_at_tolerance == 0 &&
        !meets_tolerance(state.n_samples / 2))
      state.stopped_at_tolerance = settings.relative_tolerance;
    return points;
  }

  bool has_enough_effective_samples() const
  {
    bool has_enough = settings.effective_samples == 0;
    if (!has_enough && groups.is_first_rank()) {
      const double share = sequence.conditioning.effective_fraction(
          sequence.estimator(state.table.weights), state.n_samples);
      has_enough = settings.are_enough(share, state.n_samples);
    }
    return on_any_rank(has_enough, groups.world);
  }

  /// By the first so many samples.
  bool meets_tolerance(std::uint64_t n_samples) const
  {
    bool met = settings.relative_tolerance == 0;
    if (!met && groups.is_first_rank()) {
      std::vector<double> values = state.table.final_column(sequence.main_quantity());
      values.resize(n_samples);
      const WeightedEstimator estimator = sequence.estimator(state.table.weights);
      const Estimate mean = estimator.mean(values);
      met = estimator.half_width(mean, n_samples) <=
            settings.relative_tolerance * std::abs(mean.value);
    }
    return on_any_rank(met, groups.world);
  }

  /// Returns the results on the world's first rank.
  std::vector<SolvedSample> solve(std::uint64_t first, std::uint64_t last,
                                  FieldStatistics *statistics)
  {
    return sharing.map(first, last, [&](std::uint64_t from, unsigned count) {
      return solver.solve(from, count, statistics);
    });
  }

  void confirm_first_sample()
  {
    const std::vector<SolvedSample> solved = solve(0, 1, nullptr);
    on_first_rank(groups.world, [&] {
      SampleTable fresh = solver.empty_table();
      fresh.values = solved[0].row;
      if (sequence.conditioning.likelihood())
        fresh.weights = {solved[0].weight};
      confirm_earlier_samples(state.table, fresh, sequence.model.solver.tolerance,
                              checkpoints->folder);
    });
  }

  void sample_until(std::uint64_t goal)
  {
    sequence.conditioning.prepare(goal);
    ProgressBar progress(state.n_samples, goal);
    if (groups.is_first_rank())
      state.table.values.reserve(goal * state.table.row_length());
    while (state.n_samples < goal) {
      const Stopwatch round;
      const std::uint64_t planned = batches_per_round * sequence.model.batch_size() * groups.count;
      const std::uint64_t count = std::min(planned, goal - state.n_samples);
      sample_round(count);
      progress.update(state.n_samples);

      // All ranks must decide alike, whatever their own clocks and signals say.
      std::vector<double> shared = {round.seconds(), since_save.seconds(),
                                    StopSignals::is_requested() ? 1.0 : 0.0};
      reduce(shared, MPI_MAX, groups.world);
      const double round_seconds = shared[0], unsaved_seconds = shared[1];
      const bool must_stop = shared[2] > 0;

      if (count == planned)
        adapt_round_length(round_seconds);
      if (checkpoints && (must_stop || unsaved_seconds >= checkpoints->interval))
        save();
      if (must_stop && state.n_samples < most_samples())
        throw Failure(format(
            "stopped by a signal after {} solves, which are saved.\n  Continue with --resume.",
            state.n_samples));
    }
  }

  // mpirun allows a second between SIGTERM and SIGKILL. Many groups need longer rounds, so that
  // the first rank's gathering stays small beside them.
  void adapt_round_length(double last_seconds)
  {
    constexpr double fastest_growth = 4;
    const double wanted_seconds = std::max(0.3, 2e-3 * groups.count);
    const double factor = std::min(wanted_seconds / last_seconds, fastest_growth);
    batches_per_round =
        static_cast<std::uint64_t>(std::max(1.0, static_cast<double>(batches_per_round) * factor));
  }

  /// If a sample fails, what came before the round is saved.
  void sample_round(std::uint64_t count)
  {
    if (checkpoints && state.n_samples > 0)
      before_round = state.statistics;
    std::vector<SolvedSample> solved;
    try {
      solved = solve(state.n_samples, state.n_samples + count,
                     state.has_maps ? &state.statistics : nullptr);
    } catch (const Failure &) {
      if (checkpoints) {
        if (before_round)
          state.statistics = *before_round;
        else
          state.statistics.clear();
        save();
      }
      throw;
    }
    store(solved);
    state.n_samples += count;
    state.stopped_at_tolerance = 0;
    state.solver_tolerance = std::max(state.solver_tolerance, sequence.model.solver.tolerance);
  }

  void store(const std::vector<SolvedSample> &solved)
  {
    SampleTable &table = state.table;
    std::vector<std::uint64_t> escaped;
    for (std::size_t i = 0; i < solved.size(); ++i) {
      table.values.insert(table.values.end(), solved[i].row.begin(), solved[i].row.end());
      if (sequence.sampler.has_weights())
        table.weights.push_back(solved[i].weight);
      if (solved[i].halvings > 0)
        ++state.n_refined;
      if (solved[i].has_escaped)
        escaped.push_back(state.n_samples + i);
    }
    if (solver.escapes) {
      broadcast(escaped, 0, groups.world);
      state.escaped.insert(state.escaped.end(), escaped.begin(), escaped.end());
    }
  }

  void save()
  {
    const Stopwatch stopwatch;
    if (checkpoints)
      checkpoints->save(state);
    seconds_in_checkpoints += stopwatch.seconds();
    since_save.lap();
  }

  const SampleSequence &sequence;
  const ProcessGroups &groups;
  const SamplingSettings &settings;
  Checkpoints *checkpoints;
  SampleStore state;
  std::optional<FieldStatistics> before_round;
  BatchSolver solver;
  WorkSharing sharing;
  std::uint64_t batches_per_round = 1;
  double seconds_in_checkpoints = 0;
  Stopwatch since_save;
};
} // namespace

SamplingOutcome sample(const SampleSequence &sequence, SampleStore state, Checkpoints *checkpoints,
                       const EscapeTest &escapes)
{
  return SamplingLoop(sequence, std::move(state), checkpoints, escapes).run();
}

void sample_ahead(const SampleSequence &first_points, Checkpoints &checkpoints)
{
  SamplingOutcome outcome = sample(first_points, std::move(checkpoints.state), &checkpoints);
  checkpoints.state = std::move(outcome.state);
  checkpoints.state.n_ahead = checkpoints.state.n_samples - outcome.resumed_solves;
  checkpoints.state.seconds_ahead = outcome.seconds;
}

SamplingOutcome sample(const SampleSequence &sequence, Checkpoints &checkpoints)
{
  checkpoints.require_at_most(sequence.points.size());
  checkpoints.use_points(sequence.points);
  return sample(sequence, std::move(checkpoints.state), &checkpoints);
}
} // namespace oncoqmc
