#include <oncoqmc/estimation/particles.h>
#include <oncoqmc/estimation/sample_sequence.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
Samples SampleSequence::draw(std::uint64_t first, unsigned count, double *weights,
                             std::size_t stride) const
{
  const std::size_t n = model.fields.n_dimensions();
  Samples samples{count, std::vector<double>(count * n)};
  std::vector<double> point(points.n_dimensions);
  for (unsigned i = 0; i < count; ++i) {
    double *y = samples.y.data() + i * n;
    if (particles)
      weights[i * stride] = particles->draw(point_of(first + i), y);
    else {
      points.point(point_of(first + i), point.data());
      weights[i * stride] = sampler.map(point.data(), y);
    }
  }
  return samples;
}

double SampleSequence::weigh(double weight, double misfit, const double *y) const
{
  if (!likelihood)
    return weight;
  // Beyond this the sums of the maps would overflow; and one such sample leaves no effective share.
  constexpr double heaviest = 1e5;
  return std::min(std::exp(likelihood->match(std::log(weight) + likelihood->log_factor(misfit, y))),
                  heaviest);
}
} // namespace oncoqmc
