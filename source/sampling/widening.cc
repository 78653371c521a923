#include <oncoqmc/sampling/random.h>
#include <oncoqmc/sampling/widening.h>

#include <cmath>

namespace oncoqmc {
namespace {
// The choice must not depend on a study's own number of points, which an extension changes.
constexpr unsigned n_points = 256, n_shifts = 32;
/// What a lattice of that size leaves of Monte Carlo's variance in many weak coordinates.
constexpr double lattice_gain = 1.0 / 16;

/// Weights that fall to zero at both ends make the integrand periodic, so a wider z helps the first
/// part. But uneven weights waste points on the rest.
double predicted_variance(double slope, double variance_of_rest, double width)
{
  const double mean = std::exp(slope * slope / 2);
  double first = 0, squared_weights = 0;
  for (unsigned shift = 0; shift < n_shifts; ++shift) {
    double error = 0;
    for (unsigned i = 0; i < n_points; ++i) {
      const double position = (i + (shift + 0.3) / n_shifts) / n_points;
      const double z = width * inverse_normal(1 - std::abs(2 * position - 1));
      const double weight = widening_weight(z, width), value = std::exp(slope * z);
      error += weight * (value - mean) / n_points;
      squared_weights += std::pow(weight * value, 2) / (n_points * n_shifts);
    }
    first += error * error / n_shifts;
  }
  return first + lattice_gain * variance_of_rest * squared_weights / n_points;
}
} // namespace

double widening_weight(double x, double width)
{
  return width * std::exp(-x * x * (1 - 1 / (width * width)) / 2);
}

double best_width(double slope, double variance_of_rest)
{
  double best = 1, least = predicted_variance(slope, variance_of_rest, best);
  for (unsigned tenths = 11; tenths <= 20; ++tenths)
    // A small gain is not worth the samples far out in the tails.
    if (const double variance = predicted_variance(slope, variance_of_rest, tenths / 10.0);
        variance < 0.98 * least) {
      best = tenths / 10.0;
      least = variance;
    }
  return best;
}
} // namespace oncoqmc
