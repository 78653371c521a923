#include <oncoqmc/base/errors.h>
#include <oncoqmc/fields/matern/matern_operator.h>

#include <cholmod.h>

#include <algorithm>
#include <utility>

namespace oncoqmc {
namespace {
class CholeskyOperator : public MaternOperator {
public:
  explicit CholeskyOperator(MaternMatrices all_rows) : matrices(std::move(all_rows))
  {
    cholmod_l_start(&common);
    common.print = 0;
    common.supernodal = CHOLMOD_SUPERNODAL;
    const auto &[offsets, entries] = matrices.columns;
    cholmod_sparse *matrix = cholmod_l_allocate_sparse(matrices.size, matrices.size, entries.size(),
                                                       1, 1, 1, CHOLMOD_REAL, &common);
    if (matrix) {
      std::copy(offsets.begin(), offsets.end(), static_cast<SuiteSparse_long *>(matrix->p));
      std::copy(entries.begin(), entries.end(), static_cast<SuiteSparse_long *>(matrix->i));
      std::copy_n(matrices.elliptic.data(), entries.size(), static_cast<double *>(matrix->x));
      factor = cholmod_l_analyze(matrix, &common);
      cholmod_l_factorize(matrix, factor, &common);
    }
    const bool failed = common.status != CHOLMOD_OK;
    cholmod_l_free_sparse(&matrix, &common);
    if (failed)
      throw Failure("the Cholesky factorisation of the covariance operator failed.\n  Try "
                    "Karhunen-Loeve/Solver = amg, or a shorter Correlation length.");
  }

  CholeskyOperator(const CholeskyOperator &) = delete;
  CholeskyOperator &operator=(const CholeskyOperator &) = delete;

  ~CholeskyOperator() override
  {
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
  }

  Block apply_mass(const Block &x) const override { return multiply(matrices.mass, x); }
  Block apply_elliptic(const Block &x) const override { return multiply(matrices.elliptic, x); }

  Block solve(const Block &right_hand_side) const override
  {
    Block x = right_hand_side;
    cholmod_dense view = {x.n_rows,        x.n_columns, x.values.size(), x.n_rows,
                          x.values.data(), nullptr,     CHOLMOD_REAL,    CHOLMOD_DOUBLE};
    cholmod_dense *solution = cholmod_l_solve(CHOLMOD_A, factor, &view, &common);
    if (!solution)
      throw std::bad_alloc();
    std::copy_n(static_cast<const double *>(solution->x), x.values.size(), x.values.begin());
    cholmod_l_free_dense(&solution, &common);
    return x;
  }

private:
  Block multiply(const std::vector<double> &matrix, const Block &x) const
  {
    // Several columns at a time share the reading of the matrix. The last ones may repeat.
    constexpr std::size_t width = 4;
    const auto &[offsets, entries] = matrices.columns;
    Block product(x.n_rows, x.n_columns);
    for (std::size_t first = 0; first < x.n_columns; first += width) {
      std::array<std::size_t, width> start = {};
      for (std::size_t j = 0; j < width; ++j)
        start[j] = std::min(first + j, x.n_columns - 1) * x.n_rows;
      for (std::size_t row = 0; row < x.n_rows; ++row) {
        std::array<double, width> sums = {};
        for (Index entry = offsets[row]; entry < offsets[row + 1]; ++entry) {
#pragma GCC unroll 4
          for (std::size_t j = 0; j < width; ++j)
            sums[j] += matrix[entry] * x.values[start[j] + entries[entry]];
        }
#pragma GCC unroll 4
        for (std::size_t j = 0; j < width; ++j)
          product.values[start[j] + row] = sums[j];
      }
    }
    return product;
  }

  MaternMatrices matrices;
  mutable cholmod_common common = {};
  cholmod_factor *factor = nullptr;
};
} // namespace

std::unique_ptr<MaternOperator> make_cholesky_operator(MaternMatrices matrices)
{
  return std::make_unique<CholeskyOperator>(std::move(matrices));
}
} // namespace oncoqmc
