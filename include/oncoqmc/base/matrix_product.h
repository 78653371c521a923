#pragma once

#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace oncoqmc {
/// A matrix's vmult(), inline. Clang and GCC give deal.II's own different symbols, so a program
/// from one compiler cannot call it in a library from the other.
struct MatrixProduct {
  using Vector = dealii::TrilinosWrappers::MPI::Vector;

  void vmult(Vector &result, const Vector &x) const
  {
    const int error =
        matrix.trilinos_matrix().Multiply(false, x.trilinos_vector(), result.trilinos_vector());
    AssertThrow(error == 0, dealii::TrilinosWrappers::SparseMatrix::ExcTrilinosError(error));
  }

  const dealii::TrilinosWrappers::SparseMatrix &matrix;
};
} // namespace oncoqmc
