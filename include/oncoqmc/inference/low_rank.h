#pragma once

#include <oncoqmc/base/parallel.h>

#include <functional>
#include <vector>

namespace oncoqmc {
using Vector = std::vector<double>;

double inner(const Vector &a, const Vector &b);
/// a + factor b
Vector plus(Vector a, double factor, const Vector &b);

/// The leading eigenpairs of a positive semi-definite matrix H, largest first; the other
/// eigenvalues count as 0.
///
/// For the Hessian H of a misfit under a standard normal prior, (I + H)^-1 is the covariance of the
/// Gaussian that approximates the posterior. Scans inform few directions, so few pairs suffice.
struct LowRank {
  /// ((1 + damping) I + H)^-1 b
  Vector solve_shifted(const Vector &b, double damping = 0) const;
  /// A diagonal entry of (I + H)^-1.
  double variance(std::size_t entry) const;
  /// The trace of H (I + H)^-1: how many numbers the data determine.
  double degrees_of_freedom() const;

  Vector values;
  std::vector<Vector> vectors; ///< Orthonormal.
};

/// H times each of some vectors.
using BlockProduct = std::function<std::vector<Vector>(const std::vector<Vector> &)>;

/// The leading eigenpairs of a matrix of which only products are known, by Nystrom's approximation
/// on a block Krylov space that begins with `guesses`. The space grows until it holds all
/// eigenvalues above `least`, or has `most` vectors. Collective, and the same on all ranks.
LowRank find_leading_pairs(const BlockProduct &multiply, std::vector<Vector> guesses, double least,
                           std::size_t most, MPI_Comm comm);
} // namespace oncoqmc
