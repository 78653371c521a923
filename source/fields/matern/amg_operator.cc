#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/matrix_product.h>
#include <oncoqmc/fields/matern/matern_operator.h>

#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <algorithm>
#include <utility>

namespace oncoqmc {
namespace {
using namespace dealii;
using Matrix = TrilinosWrappers::SparseMatrix;
using TrilinosVector = TrilinosWrappers::MPI::Vector;

class AmgOperator : public SolvingOperator {
public:
  AmgOperator(const MaternMatrices &matrices, MPI_Comm comm) : rows(matrices.size), comm(comm)
  {
    const IndexLists &lists = matrices.columns;
    rows.add_range(matrices.first_row, matrices.first_row + lists.size());
    const std::vector<types::global_dof_index> columns(lists.entries.begin(), lists.entries.end());
    TrilinosWrappers::SparsityPattern pattern(rows, comm);
    for (std::size_t i = 0; i < lists.size(); ++i)
      pattern.add_entries(matrices.first_row + i, columns.data() + lists.offsets[i],
                          columns.data() + lists.offsets[i + 1]);
    pattern.compress();

    for (const auto &[matrix, values] :
         {std::pair(&mass, &matrices.mass), {&elliptic, &matrices.elliptic}}) {
      matrix->reinit(pattern);
      for (std::size_t i = 0; i < lists.size(); ++i)
        matrix->add(matrices.first_row + i, lists.offsets[i + 1] - lists.offsets[i],
                    &columns[lists.offsets[i]], &(*values)[lists.offsets[i]]);
      matrix->compress(VectorOperation::add);
    }
    preconditioner.initialize(elliptic);
  }

  bool is_thread_safe() const override { return false; }
  Block apply_mass(const Block &x) const override
  {
    return map_columns(x, [&](TrilinosVector &out, const TrilinosVector &in) {
      MatrixProduct{mass}.vmult(out, in);
    });
  }

  Block apply_elliptic(const Block &x) const override
  {
    return map_columns(x, [&](TrilinosVector &out, const TrilinosVector &in) {
      MatrixProduct{elliptic}.vmult(out, in);
    });
  }

  Block solve(const Block &right_hand_side) const override
  {
    return map_columns(right_hand_side, [&](TrilinosVector &out, const TrilinosVector &in) {
      SolverControl control(2000, 1e-11 * in.l2_norm(), false, false);
      out = 0;
      try {
        SolverCG<TrilinosVector>(control).solve(MatrixProduct{elliptic}, out, in, preconditioner);
      } catch (const SolverControl::NoConvergence &) {
        throw Failure("multigrid did not converge on the covariance operator.\n  Try "
                      "Karhunen-Loeve/Solver = cholesky, or a mesh with better cells.");
      }
    });
  }

private:
  template <typename Function>
  Block map_columns(const Block &x, const Function &apply) const
  {
    Block result(x.n_rows, x.n_columns);
    TrilinosVector in(rows, comm), out(rows, comm);
    for (std::size_t j = 0; j < x.n_columns; ++j) {
      std::copy_n(x.column(j), x.n_rows, in.begin());
      apply(out, in);
      std::copy_n(out.begin(), x.n_rows, result.column(j));
    }
    return result;
  }

  IndexSet rows;
  MPI_Comm comm;
  Matrix mass, elliptic;
  TrilinosWrappers::PreconditionAMG preconditioner;
};
} // namespace

std::unique_ptr<MaternOperator> make_amg_operator(const MaternMatrices &matrices, MPI_Comm comm)
{
  return std::make_unique<AmgOperator>(matrices, comm);
}
} // namespace oncoqmc
