#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/sample_sequence.h>

namespace oncoqmc {
Samples SampleSequence::draw(std::uint64_t first, unsigned count, double *weights) const
{
  const std::size_t n = model.fields.n_dimensions();
  Samples samples{count, std::vector<double>(count * n)};
  for (unsigned i = 0; i < count; ++i) {
    const double weight =
        conditioning.draw(points, sampler, points.number_at(first + i), samples.y.data() + i * n);
    if (weights)
      weights[i] = weight;
  }
  return samples;
}

Batch SampleSequence::solve(std::uint64_t first, unsigned count, const Observe &observe) const
{
  const Stopwatch stopwatch;
  Batch batch;
  batch.weights.resize(count);
  batch.samples = draw(first, count, batch.weights.data());
  batch.seconds_in_drawing = stopwatch.seconds();

  batch.statuses = model.evaluate(batch.samples, scenario, [&](PackPlace place) {
    const PackObserver own =
        both(conditioning.weigh(batch.samples, place, batch.weights), observe(batch, place));
    return onlooker ? both(own, onlooker(first, batch, place)) : own;
  });

  const std::uint64_t n_shifts = points.settings.shifts;
  for (unsigned i = 0; i < count; ++i)
    if (const std::uint64_t number = points.number_at(first + i); !batch.statuses[i].is_solved())
      throw Failure(format("{}: sample {} (shift {}, index {}) failed: {}", settings.file, number,
                           number % n_shifts, number / n_shifts, batch.statuses[i].failure));
  return batch;
}
} // namespace oncoqmc
