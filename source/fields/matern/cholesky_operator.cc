#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/memory.h>
#include <oncoqmc/fields/matern/matern_operator.h>
#include <oncoqmc/fields/matern/supernodal_solve.h>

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
    common.nmethods = 1; // On a mesh, nested dissection always wins.
    common.method[0].ordering = CHOLMOD_METIS;
    const auto &[offsets, entries] = matrices.columns;
    cholmod_sparse *matrix = cholmod_l_allocate_sparse(matrices.size, matrices.size, entries.size(),
                                                       1, 1, 1, CHOLMOD_REAL, &common);
    if (matrix) {
      std::copy(offsets.begin(), offsets.end(), static_cast<SuiteSparse_long *>(matrix->p));
      std::copy(entries.begin(), entries.end(), static_cast<SuiteSparse_long *>(matrix->i));
      std::copy_n(matrices.elliptic.data(), entries.size(), static_cast<double *>(matrix->x));
      factor = cholmod_l_analyze(matrix, &common);
      if (cholmod_l_change_factor(CHOLMOD_REAL, 1, 1, 1, 1, factor, &common) != 0) // Allocates it.
        prefer_huge_pages(factor->x, factor->xsize * sizeof(double));
      cholmod_l_factorize(matrix, factor, &common);
    }
    const bool failed = common.status != CHOLMOD_OK;
    cholmod_l_free_sparse(&matrix, &common);
    if (failed)
      throw Failure("the Cholesky factorisation of the covariance operator failed.\n  Try "
                    "Karhunen-Loeve/Solver = amg, or a shorter Correlation length.");
    order_like_factor();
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

  // All steps work on rows in the factor's order, which saves most passes through memory.
  Block apply_polynomial(Block x, const std::vector<Recurrence> &steps) const override
  {
    const SupernodalFactor supernodes = {
        factor->nsuper,      indices(factor->super), indices(factor->pi),
        indices(factor->px), indices(factor->s),     static_cast<const double *>(factor->x)};
    const std::size_t size = x.n_rows * lanes_in_row;
    LaneVector current(size), next(size), before(steps.size() > 1 ? size : 0);
    for (std::size_t first = 0; first < x.n_columns; first += lanes_in_row * n_lanes) {
      for_each_entry(x, first, current, [](double given, double &entry) { entry = given; });
      for (const Recurrence &step : steps) {
        multiply_rows(simd, {ordered_columns, ordered_mass}, current, next);
        solve_supernodal(simd, supernodes, next);
        for (std::size_t i = 0; i < size; ++i)
          next[i] = step.image * next[i] + step.current * current[i] +
                    (step.previous == 0 ? Lanes{} : step.previous * before[i]);
        std::swap(current, next);
        if (!before.empty())
          std::swap(before, next);
      }
      for_each_entry(x, first, current, [](double &result, double entry) { result = entry; });
    }
    return x;
  }

private:
  static const long *indices(const void *array) { return static_cast<const long *>(array); }

  void order_like_factor()
  {
    const long *order = indices(factor->Perm);
    place.resize(matrices.size);
    for (Index i = 0; i < place.size(); ++i)
      place[order[i]] = i;
    const auto &[offsets, entries] = matrices.columns;
    for (Index i = 0; i < place.size(); ++i) {
      for (Index entry = offsets[order[i]]; entry < offsets[order[i] + 1]; ++entry) {
        ordered_columns.entries.push_back(place[entries[entry]]);
        ordered_mass.push_back(matrices.mass[entry]);
      }
      ordered_columns.offsets.push_back(ordered_mass.size());
    }
  }

  /// Pairs the entries of the columns from `first` on with their places in `rows`.
  template <typename Function>
  void for_each_entry(Block &x, std::size_t first, LaneVector &rows, const Function &visit) const
  {
    constexpr std::size_t height = 64; // So many rows stay in the cache while the columns pass.
    const std::size_t count = std::min(lanes_in_row * n_lanes, x.n_columns - first);
    for (std::size_t top = 0; top < x.n_rows; top += height)
      for (std::size_t j = 0; j < count; ++j) {
        double *column = x.column(first + j);
        for (std::size_t i = top, end = std::min(top + height, x.n_rows); i < end; ++i)
          visit(column[i], rows[place[i] * lanes_in_row + j / n_lanes][j % n_lanes]);
      }
  }

  Block multiply(const std::vector<double> &matrix, const Block &x) const
  {
    // Several columns at a time share the reading of the matrix. The last ones may repeat.
    constexpr std::size_t width = 6;
    const auto &[offsets, entries] = matrices.columns;
    Block product(x.n_rows, x.n_columns);
    for (std::size_t first = 0; first < x.n_columns; first += width) {
      std::array<std::size_t, width> start = {};
      for (std::size_t j = 0; j < width; ++j)
        start[j] = std::min(first + j, x.n_columns - 1) * x.n_rows;
      for (std::size_t row = 0; row < x.n_rows; ++row) {
        std::array<double, width> sums = {};
        for (Index entry = offsets[row]; entry < offsets[row + 1]; ++entry) {
#pragma GCC unroll 6
          for (std::size_t j = 0; j < width; ++j)
            sums[j] += matrix[entry] * x.values[start[j] + entries[entry]];
        }
#pragma GCC unroll 6
        for (std::size_t j = 0; j < width; ++j)
          product.values[start[j] + row] = sums[j];
      }
    }
    return product;
  }

  MaternMatrices matrices;
  cholmod_common common = {};
  cholmod_factor *factor = nullptr;
  std::vector<Index> place; ///< Each row's in the factor.
  IndexLists ordered_columns;
  std::vector<double> ordered_mass;
  Simd simd = Simd::select(InstructionSet::automatic).value();
};
} // namespace

std::unique_ptr<MaternOperator> make_cholesky_operator(MaternMatrices matrices)
{
  return std::make_unique<CholeskyOperator>(std::move(matrices));
}
} // namespace oncoqmc
