#pragma once

#include <oncoqmc/inference/low_rank.h>

namespace oncoqmc {
/// A normal distribution whose first few coordinates are correlated, and the others independent.
/// A point of it is mean + L w, where w is standard normal and L the covariance's Cholesky factor.
class Gaussian {
public:
  /// With independent coordinates.
  Gaussian(Vector mean, Vector deviations)
      : mean(std::move(mean)), deviations(std::move(deviations))
  {
  }

  /// The Gaussian of some points, with `n_correlated` such coordinates. It leans on this one, which
  /// must have none, the more so the fewer `n_effective` of the points are independent. Collective.
  Gaussian refitted(const std::vector<const Vector *> &points, double n_effective,
                    std::size_t n_correlated, MPI_Comm comm) const;

  /// From w to the point, and back.
  Vector colour(const Vector &white) const;
  Vector whiten(const Vector &point) const;

  /// Without the factor (2 pi)^(-n / 2), which all densities share.
  double log_density(const Vector &point) const;

private:
  Vector mean, deviations;  ///< The latter are the diagonal of L.
  std::vector<Vector> rows; ///< The first rows of L, to the left of the diagonal.
};
} // namespace oncoqmc
