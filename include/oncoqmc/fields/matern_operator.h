#pragma once

#include <oncoqmc/fields/field_settings.h>
#include <oncoqmc/mesh/topology.h>

#include <mpi.h>

#include <memory>

namespace oncoqmc {
/// A tall matrix, column by column. Its rows may be spread over ranks.
struct Block {
  Block(std::size_t n_rows, std::size_t n_columns)
      : n_rows(n_rows), n_columns(n_columns), values(n_rows * n_columns)
  {
  }

  double *column(std::size_t j) { return values.data() + j * n_rows; }
  const double *column(std::size_t j) const { return values.data() + j * n_rows; }

  std::size_t n_rows, n_columns;
  std::vector<double> values;
};

/// Consecutive rows of the mass matrix M and of A = gamma K + delta M + beta B, where B is the
/// boundary mass. A^-1 M A^-1 is a Matern covariance; gamma, delta and beta give it variance 1.
struct MaternMatrices {
  MaternMatrices(const Mesh &mesh, double correlation_length, FieldSettings::Boundary boundary,
                 Index first_row, Index n_rows);

  std::size_t size;
  Index first_row;
  IndexLists columns;
  std::vector<double> mass, elliptic;
};

/// Applies M, A and A^-1 to blocks of vectors.
class MaternOperator {
public:
  virtual ~MaternOperator() = default;
  virtual Block apply_mass(const Block &x) const = 0;
  virtual Block apply_elliptic(const Block &x) const = 0;
  virtual Block solve(const Block &right_hand_side) const = 0;
};

/// CHOLMOD's supernodal factorisation; `matrices` must have all rows.
std::unique_ptr<MaternOperator> make_cholesky_operator(MaternMatrices matrices);

/// Conjugate gradients with Trilinos' algebraic multigrid.
std::unique_ptr<MaternOperator> make_amg_operator(const MaternMatrices &matrices, MPI_Comm comm);
} // namespace oncoqmc
