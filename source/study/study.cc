#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/study.h>

#include <algorithm>
#include <csignal>

namespace oncoqmc {
namespace {
/// Fewer points than this give too rough an error bar to stop on.
constexpr std::uint64_t fewest_points = 16;

volatile std::sig_atomic_t stop_requested = 0;

/// While this lives, SIGTERM and SIGINT ask for a stop. A second Ctrl-C ends the program at once.
class StopSignals {
public:
  StopSignals()
  {
    struct sigaction action = {};
    action.sa_handler = [](int) { stop_requested = 1; };
    action.sa_flags = SA_RESTART;
    sigaction(SIGTERM, &action, &before_term);
    action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
    sigaction(SIGINT, &action, &before_interrupt);
  }
  StopSignals(const StopSignals &) = delete;
  StopSignals &operator=(const StopSignals &) = delete;

  ~StopSignals()
  {
    sigaction(SIGTERM, &before_term, nullptr);
    sigaction(SIGINT, &before_interrupt, nullptr);
  }

private:
  struct sigaction before_term = {}, before_interrupt = {};
};

/// The loop over samples. It goes in rounds, and ranks communicate only between those. No result
/// depends on where a round ends.
class Study {
public:
  Study(Problem &problem, const PointSet &points, Checkpoints *checkpoints, StudyState saved)
      : groups(problem.groups), settings(points.settings), estimator(estimator_for(settings)),
        checkpoints(checkpoints), interval(problem.settings.checkpoint_interval),
        state(std::move(saved)), sampler(problem, points, state.table.times)
  {
    // A few samples that end within a pack would shift all later packs: solve them again.
    if (state.n_samples % problem.engine->pack_size() != 0 &&
        state.n_samples < 8 * settings.shifts &&
        state.n_samples < settings.points * settings.shifts)
      state = StudyState(problem);
  }

  StudyResults run()
  {
    const Stopwatch stopwatch;
    std::optional<StopSignals> signals;
    if (checkpoints)
      signals.emplace();
    results.resumed_solves = state.n_samples;

    const bool adaptive = settings.relative_tolerance > 0;
    std::uint64_t points = adaptive ? std::min(fewest_points, settings.points) : settings.points;
    while (points * settings.shifts < state.n_samples)
      points *= 2;
    for (;; points *= 2) {
      sample_until(points * settings.shifts);
      if (adaptive)
        results.met_tolerance = meets_tolerance();
      if (points >= settings.points || results.met_tolerance == true)
        break;
    }
    save();
    signals.reset();
    analyse(points);
    results.seconds = stopwatch.seconds();
    return std::move(results);
  }

private:
  void sample_until(std::uint64_t goal)
  {
    // mpirun allows a second between SIGTERM and SIGKILL. Many groups need longer rounds, so that
    // the first rank's gathering stays small beside them.
    const double round_seconds = std::max(0.3, 2e-3 * groups.count);
    ProgressBar progress(state.n_samples, goal);
    if (rank_in(groups.world) == 0)
      state.table.values.reserve(goal * state.table.row_length());
    while (state.n_samples < goal) {
      const Stopwatch round;
      const std::uint64_t planned = batches_per_round * sampler.batch_size() * groups.count;
      const std::uint64_t count = std::min(planned, goal - state.n_samples);
      sample_round(count);
      progress.update(state.n_samples);

      std::vector<double> clocks = {round.seconds(), since_save.seconds(),
                                    static_cast<double>(stop_requested)};
      reduce(clocks, MPI_MAX, groups.world);
      if (count == planned)
        batches_per_round =
            static_cast<std::uint64_t>(std::max(1.0, static_cast<double>(batches_per_round) *
                                                         std::min(round_seconds / clocks[0], 4.0)));
      if (clocks[1] >= interval || clocks[2] > 0)
        save();
      if (clocks[2] > 0 && state.n_samples < settings.points * settings.shifts)
        throw Failure(format("stopped by a signal after {} solves, which are saved.\n  Continue "
                             "with --resume.",
                             state.n_samples));
    }
  }

  void sample_round(std::uint64_t count)
  {
    if (checkpoints)
      before_round = state.statistics;
    try {
      const auto rows = sampler.solve(state.n_samples, state.n_samples + count, &state.statistics);
      state.table.values.insert(state.table.values.end(), rows.begin(), rows.end());
      state.n_samples += count;
    } catch (const Failure &) {
      if (checkpoints) {
        state.statistics = *before_round;
        save();
      }
      throw;
    }
  }

  void save()
  {
    const Stopwatch stopwatch;
    if (checkpoints)
      checkpoints->save(state);
    results.checkpoint_seconds += stopwatch.seconds();
    since_save.lap();
  }

  bool meets_tolerance() const
  {
    bool met = false;
    if (rank_in(groups.world) == 0) {
      const Estimate mean = estimator.mean(state.table.final_column(total_cellularity));
      met = estimator.half_width(mean, state.n_samples) <=
            settings.relative_tolerance * std::abs(mean.value);
    }
    return on_any_rank(met, groups.world);
  }

  void analyse(std::uint64_t points)
  {
    const Stopwatch stopwatch;
    state.merge(groups);
    results.points = points;
    results.solves = state.n_samples;
    results.smallest_u = state.statistics.smallest;
    results.largest_u = state.statistics.largest;
    if (groups.index == 0)
      results.maps = state.statistics.maps(state.n_samples, !settings.is_lattice());
    results.table = std::move(state.table);

    const SampleTable &table = results.table;
    for (unsigned q = 0; q < n_quantities && rank_in(groups.world) == 0; ++q) {
      QuantityResults &quantity = results.quantities[q];
      std::vector<double> column;
      for (std::size_t time = 0; time < table.times.size(); ++time) {
        column = table.column(time, q);
        quantity.forecast.push_back(estimator.describe(column));
        // The margin keeps round-off from counting as growth.
        quantity.growth_probability.push_back(
            estimator.probability_above(column, table.at(0, 0, q) * (1 + 1e-9)));
      }
      quantity.worst_mean = estimator.worst_mean(column);
      quantity.convergence = estimator.convergence(column);
      quantity.rate = fit_rate(quantity.convergence);
    }
    // Stopping favours error bars that are small by chance. As in Chow and Robbins' sequential
    // procedure, the interval to trust is then the one that was asked for.
    if (results.met_tolerance == true && points > fewest_points && rank_in(groups.world) == 0) {
      Description &total = results.quantities[total_cellularity].forecast.back();
      total.half_width = settings.relative_tolerance * std::abs(total.mean.value);
    }
    results.split = sampler.seconds;
    results.split.statistics += stopwatch.seconds();
  }

  const ProcessGroups &groups;
  const SamplingSettings &settings;
  Estimator estimator;
  Checkpoints *checkpoints;
  double interval;
  StudyState state;
  std::optional<FieldStatistics> before_round;
  Sampler sampler;
  StudyResults results;
  std::uint64_t batches_per_round = 1;
  Stopwatch since_save;
};
} // namespace

Estimator estimator_for(const SamplingSettings &settings)
{
  return {settings.shifts, !settings.is_lattice()};
}

StudyResults run_study(Problem &problem, const PointSet &points, Checkpoints *checkpoints,
                       std::optional<StudyState> saved)
{
  return Study(problem, points, checkpoints, saved ? std::move(*saved) : StudyState(problem)).run();
}
} // namespace oncoqmc
