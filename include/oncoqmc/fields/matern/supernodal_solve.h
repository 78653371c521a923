#pragma once

#include <oncoqmc/base/simd.h>
#include <oncoqmc/mesh/topology.h>

namespace oncoqmc {
/// A supernodal Cholesky factor L, in CHOLMOD's layout. A supernode is a range of columns with one
/// pattern, stored as a dense matrix column by column.
struct SupernodalFactor {
  std::size_t n_supernodes;
  const long *first_column, *first_row, *first_value; ///< Of each supernode, and then the end.
  const long *rows;
  const double *values;
};

/// The right-hand sides that are solved together fill so many Lanes in each row.
constexpr std::size_t lanes_in_row = 6;

/// Solves L L' x = b in place. CHOLMOD's own solve spends most of its time in copying for the BLAS.
void solve_supernodal(Simd simd, const SupernodalFactor &factor, LaneVector &x);

/// A sparse matrix, row by row.
struct SparseRows {
  const IndexLists &columns;
  const std::vector<double> &values;
};

void multiply_rows(Simd simd, const SparseRows &matrix, const LaneVector &x, LaneVector &product);
} // namespace oncoqmc
