#pragma once

#include <oncoqmc/fields/matern_operator.h>

namespace oncoqmc {
/// The leading eigenpairs of M A^-1 M A^-1 M phi = mu M phi, with phi' M phi = 1.
struct Eigenpairs {
  std::vector<double> values; ///< mu, largest first.
  std::vector<double> rows;   ///< For each of this rank's vertices, the value of each phi.
  double residual = 0;        ///< The largest of |A^-1 M phi - sqrt(mu) phi|_M / sqrt(mu).
};

/// The number of vectors that the solver iterates on: half as many again as are wanted.
std::size_t oversampled_size(std::size_t n_modes, std::size_t n_vertices);

/// The randomized double pass algorithm, repeated until all residuals are within `tolerance`.
///
/// The first pass applies a Chebyshev polynomial in A^-1 M to a random block; the second projects
/// the problem onto the result. The rank holds `n_rows` rows from `first_row` on. Signs, and bases
/// of multiple eigenvalues, are fixed by functions of position, and so by no partition.
Eigenpairs solve_eigenproblem(const MaternOperator &matern, const Mesh &mesh, Index first_row,
                              Index n_rows, std::size_t n_modes, double tolerance, MPI_Comm comm);
} // namespace oncoqmc
