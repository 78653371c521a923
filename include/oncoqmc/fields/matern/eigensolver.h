#pragma once

#include <oncoqmc/fields/matern/matern_operator.h>

namespace oncoqmc {
/// The leading eigenpairs of A^-1 M phi = theta phi, with phi' M phi = 1.
struct Eigenpairs {
  std::vector<double> values; ///< theta, largest first.
  std::vector<double> rows;   ///< For each of this rank's vertices, the value of each phi.
  double residual = 0;        ///< The largest of |A^-1 M phi - theta phi|_M / theta.
};

/// The consecutive rows that a rank holds of `n_all`, and the points that they belong to.
struct EigenRows {
  std::size_t n_all;
  Index first;
  const std::vector<Point> &positions;
  BoundingBox box; ///< Around the whole domain.
};

/// The number of vectors that the solver iterates on: half as many again as are wanted.
std::size_t oversampled_size(std::size_t n_modes, std::size_t n_vertices);

/// The randomized double pass algorithm, repeated until all residuals are within `tolerance`.
///
/// The first pass applies a Chebyshev polynomial in A^-1 M to a random block; the second projects
/// the problem onto the result. Signs, and bases of multiple eigenvalues, are fixed by
/// functions of position, and so by no partition.
Eigenpairs solve_eigenproblem(const MaternOperator &matern, const EigenRows &rows,
                              std::size_t n_modes, double tolerance, MPI_Comm comm);
} // namespace oncoqmc
