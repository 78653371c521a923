#include <oncoqmc/estimation/conditioning.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
void Conditioning::prepare(std::uint64_t n_samples) const
{
  if (particles)
    particles->grow_to(n_samples);
}

double Conditioning::draw(const PointSet &points, const Sampler &sampler, std::uint64_t number,
                          double *y) const
{
  if (particles)
    return particles->draw(number, y);
  std::vector<double> point(points.n_dimensions);
  points.point(number, point.data());
  return sampler.map(point.data(), y);
}

PackObserver Conditioning::weigh(const Samples &samples, PackPlace place,
                                 std::vector<double> &weights) const
{
  // Beyond this the sums of the maps would overflow; and one such sample leaves no effective share.
  static constexpr double heaviest = 1e5;
  if (!weighing)
    return {};

  const auto share_of_misfit = std::make_shared<Lanes>();
  PackObserver observer =
      weighing->misfit.summing(samples.pack(place.first, place.count), *share_of_misfit);
  observer.on_final_state = [this, share_of_misfit, place, &samples, &weights](const Views &) {
    const Lanes misfit = reduce(*share_of_misfit, MPI_SUM, weighing->misfit.parts);
    for (unsigned lane = 0; lane < place.count; ++lane) {
      const unsigned sample = place.first + lane;
      const double *y = samples.y.data() + sample * (samples.y.size() / samples.count);
      const double log_weight = std::log(weights[sample]) + weighing->log_factor(misfit[lane], y);
      weights[sample] = std::min(std::exp(adjust_log_weight(log_weight)), heaviest);
    }
  };
  return observer;
}

double Conditioning::log_unit_of_weights() const
{
  return particles ? particles->log_unit_of_weights() : weighing->log_unit_of_weights();
}

double Conditioning::effective_fraction(const Estimator &estimator, std::uint64_t n_samples) const
{
  return particles ? particles->effective_fraction(n_samples) : estimator.effective_fraction();
}
} // namespace oncoqmc
