#include <oncoqmc/inference/evidence.h>

#include <cmath>

namespace oncoqmc {
double log_evidence(const Fit &fit, const Scans &scans)
{
  double sum = -fit.cost;
  for (const double eigenvalue : fit.hessian.values)
    sum -= std::log1p(eigenvalue) / 2;
  for (std::size_t s = 0; s < scans.n_fitted(); ++s)
    for (const LevelVolume &datum : scans.list[s].volumes)
      sum -= std::log(fit.noise * scans.noise_factor(datum.level) * std::sqrt(2 * pi));
  return sum;
}
} // namespace oncoqmc
