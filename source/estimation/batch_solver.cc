#include <oncoqmc/base/log.h>
#include <oncoqmc/estimation/batch_solver.h>

namespace oncoqmc {
BatchSolver::BatchSolver(const SampleSequence &sequence, EscapeTest escapes)
    : escapes(std::move(escapes)), sequence(sequence),
      recorder(sequence.model, sequence.scenario, sequence.settings.threshold)
{
}

std::vector<SolvedSample> BatchSolver::solve(std::uint64_t first, unsigned count,
                                             FieldStatistics *statistics)
{
  const Stopwatch stopwatch;
  const double earlier_seconds_in_fields = sequence.model.seconds_in_fields;
  SampleTable table = recorder.empty_table(count);
  std::vector<SolvedSample> results(count);

  const Batch solved = sequence.solve(first, count, [&](const Batch &batch, PackPlace place) {
    PackObserver own = watch_for_escapes(&results[place.first], place.count);
    if (statistics)
      own.on_final_state = [&, place](const Views &state) {
        add_to_maps(state, first + place.first, &results[place.first], &batch.weights[place.first],
                    place.count, *statistics);
      };
    return both(recorder.observer(batch.samples, place, table), std::move(own));
  });

  for (unsigned i = 0; i < count; ++i) {
    const double *row = &table.values[i * table.row_length()];
    results[i].row.assign(row, row + table.row_length());
    results[i].weight = solved.weights[i];
    results[i].halvings = solved.statuses[i].halvings;
  }
  seconds_in_fields +=
      solved.seconds_in_drawing + sequence.model.seconds_in_fields - earlier_seconds_in_fields;
  seconds_in_all += stopwatch.seconds();
  return results;
}

// Cells that have reached the end of a mesh stay there for long, so a few looks find them.
PackObserver BatchSolver::watch_for_escapes(SolvedSample *results, unsigned count) const
{
  constexpr std::size_t n_looks = 4;
  if (!escapes)
    return {};
  std::fill_n(results, count, SolvedSample()); // An earlier attempt may have left its findings.

  PackObserver observer = {std::vector<bool>(sequence.scenario.moments.size())};
  for (std::size_t look = 1; look <= n_looks; ++look)
    observer.wanted[sequence.scenario.last_moment() * look / n_looks] = true;
  observer.on_state = [this, results, count](std::size_t /*moment*/, const LaneVector &u) {
    const LaneSet escaped = escapes(u);
    for (unsigned lane = 0; lane < count; ++lane)
      results[lane].has_escaped = results[lane].has_escaped || escaped[lane];
  };
  return observer;
}

void BatchSolver::add_to_maps(const Views &state, std::uint64_t first, const SolvedSample *results,
                              const double *weights, unsigned count, FieldStatistics &statistics)
{
  const Stopwatch stopwatch;
  std::vector<FieldStatistics::Sample> samples(count);
  for (unsigned lane = 0; lane < count; ++lane) {
    samples[lane].shift = sequence.points.number_at(first + lane) % sequence.points.settings.shifts;
    if (sequence.sampler.has_weights())
      samples[lane].weight = results[lane].has_escaped ? 0 : weights[lane];
  }
  statistics.add(state, samples);
  seconds_in_maps += stopwatch.seconds();
}

SamplingTimes BatchSolver::seconds() const
{
  SamplingTimes times;
  times.fields = seconds_in_fields;
  times.statistics = recorder.seconds + seconds_in_maps;
  times.stepping = seconds_in_all - times.fields - times.statistics;
  return times;
}
} // namespace oncoqmc
