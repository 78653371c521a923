#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/batch_solver.h>

namespace oncoqmc {
namespace {
/// Cells that have reached a cut stay there for long, so a few looks find them. The last is at the
/// end time.
std::vector<bool> moments_to_look_at_cut(const Scenario &scenario)
{
  constexpr std::size_t n_looks = 4;
  std::vector<bool> looks(scenario.moments.size());
  for (std::size_t look = 1; look <= n_looks; ++look)
    looks[scenario.last_moment() * look / n_looks] = true;
  return looks;
}
} // namespace

void SamplingTimes::operator+=(const SamplingTimes &more)
{
  total += more.total;
  fields += more.fields;
  stepping += more.stepping;
  statistics += more.statistics;
  checkpoints += more.checkpoints;
}

BatchSolver::BatchSolver(const SampleSequence &sequence)
    : sequence(sequence), recorder(sequence.model, sequence.scenario, sequence.threshold),
      n_values(recorder.empty_table().row_length()),
      looks_at_cut(sequence.cut ? moments_to_look_at_cut(sequence.scenario)
                                : std::vector<bool>(sequence.scenario.moments.size()))
{
}

void BatchSolver::solve(std::uint64_t first, unsigned count, double *rows,
                        FieldStatistics *statistics)
{
  ForwardModel &model = sequence.model;
  const Stopwatch stopwatch;
  const Samples samples = sequence.draw(first, count, rows + n_values + weight, row_length());
  seconds_in_fields += stopwatch.seconds() - model.seconds_in_fields;

  const auto statuses = model.evaluate(samples, sequence.scenario, [&](PackPlace place) {
    return observe(
        {samples, place, first + place.first, rows + place.first * row_length(), statistics});
  });
  seconds_in_fields += model.seconds_in_fields;
  seconds_in_all += stopwatch.seconds();

  const std::uint64_t n_shifts = sequence.points.settings.shifts;
  for (unsigned i = 0; i < count; ++i) {
    if (const std::uint64_t point = sequence.point_of(first + i); !statuses[i].is_solved())
      throw Failure(format("{}: sample {} (shift {}, index {}) failed: {}", sequence.name, point,
                           point % n_shifts, point / n_shifts, statuses[i].failure));
    rows[i * row_length() + n_values + halvings] = statuses[i].halvings;
  }
}

PackObserver BatchSolver::observe(Pack pack)
{
  const Likelihood *likelihood = sequence.likelihood;
  const auto sees_scan = [likelihood](std::size_t moment) {
    return likelihood && likelihood->misfit.depends_on(moment);
  };
  PackObserver observer = recorder.observer(pack.samples, pack.place, pack.rows, row_length());
  const auto record = observer.on_state;
  const std::vector<bool> is_recorded = observer.wanted;

  for (std::size_t moment = 0; moment < observer.wanted.size(); ++moment)
    observer.wanted[moment] = is_recorded[moment] || sees_scan(moment) || looks_at_cut[moment];
  const std::vector<Lanes> y =
      likelihood ? pack.samples.pack(pack.place.first, pack.place.count) : std::vector<Lanes>();
  observer.on_state = [=](std::size_t moment, const LaneVector &u) mutable {
    if (is_recorded[moment])
      record(moment, u);
    const Stopwatch stopwatch;
    if (sees_scan(moment))
      pack.misfit += likelihood->misfit.term(moment, u, y);
    if (looks_at_cut[moment])
      pack.escaped |= sequence.cut->is_reached_by(u);
    if (moment == sequence.scenario.last_moment())
      finish(pack, u);
    recorder.seconds += stopwatch.seconds();
  };
  return observer;
}

void BatchSolver::finish(const Pack &pack, const LaneVector &u) const
{
  const ForwardModel &model = sequence.model;
  const Lanes misfit = sequence.likelihood
                           ? reduce(pack.misfit, MPI_SUM, model.discretization->part().comm)
                           : Lanes{};
  std::vector<FieldStatistics::Sample> samples(pack.place.count);
  for (unsigned lane = 0; lane < pack.place.count; ++lane) {
    double *extras = pack.rows + lane * row_length() + n_values;
    const double *y =
        pack.samples.y.data() + (pack.place.first + lane) * model.fields.n_dimensions();
    extras[weight] = sequence.weigh(extras[weight], misfit[lane], y);
    extras[has_escaped] = pack.escaped[lane] ? 1 : 0;

    samples[lane].shift = sequence.point_of(pack.first + lane) % sequence.points.settings.shifts;
    if (sequence.sampler.has_weights())
      samples[lane].weight = pack.escaped[lane] ? 0 : extras[weight];
  }
  if (pack.statistics)
    pack.statistics->add(u, samples);
}

SamplingTimes BatchSolver::seconds() const
{
  SamplingTimes times;
  times.fields = seconds_in_fields;
  times.statistics = recorder.seconds;
  times.stepping = seconds_in_all - times.fields - times.statistics;
  return times;
}
} // namespace oncoqmc
