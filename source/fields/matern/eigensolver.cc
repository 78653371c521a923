#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/interruption.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/fields/matern/eigensolver.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Operators see this many columns at a time, so that just one full block is ever held.
constexpr std::size_t panel_width = 48;

/// A leading dimension; BLAS refuses zero even for an empty matrix.
int leading(const Block &block)
{
  return std::max(blas(block.n_rows), 1);
}

class SubspaceIteration {
public:
  SubspaceIteration(const MaternOperator &matern, Index first_row, Index n_rows, std::size_t width,
                    MPI_Comm comm)
      : matern(matern), comm(comm), basis(n_rows, width), ritz_values(width)
  {
    for_each_range(n_rows, usual_grain, [&](std::size_t first, std::size_t end) {
      std::vector<double> row(width);
      for (std::size_t i = first; i < end; ++i) {
        uniform_numbers(0, RandomStream::eigensolver, first_row + i, row.data(), width);
        for (std::size_t j = 0; j < width; ++j)
          basis.column(j)[i] = row[j] - 0.5;
      }
    });
  }

  void apply_power()
  {
    for_each_panel(width(), [&](std::size_t first) { put(first, apply(panel(first))); });
  }

  /// Applies the Chebyshev polynomial that stays within 1 below the smallest Ritz value.
  void apply_filter(unsigned degree)
  {
    const double scale = 2 / ritz_values.back();
    std::vector<Recurrence> steps(degree, {2 * scale, -2, -1});
    steps[0] = {scale, -1, 0};
    for_each_panel(width(), [&](std::size_t first) {
      put(first, matern.apply_polynomial(panel(first), steps));
    });
  }

  /// The highest degree at which the first mode cannot drown the last in round-off.
  unsigned safe_degree() const
  {
    const double growth = 4 * ritz_values.front() / ritz_values.back();
    return static_cast<unsigned>(std::clamp(std::log(1e18) / std::log(growth), 1.0, 8.0));
  }

  /// Rayleigh-Ritz: replaces the basis by the best eigenvectors in its span.
  void project()
  {
    const int n = blas(width());
    const Block factor = factorize_gram_matrix();
    Block vectors = gram_matrix(&MaternOperator::apply_elliptic);
    LAPACKE_dsygst(LAPACK_COL_MAJOR, 1, 'U', n, vectors.column(0), n, factor.column(0), n);
    if (LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', n, vectors.column(0), n, ritz_values.data()) !=
        0)
      throw Failure("the projected Karhunen-Loeve problem could not be solved.");
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, n, n, 1,
                factor.column(0), n, vectors.column(0), n);
    broadcast(vectors.values, 0, comm); // Ranks on different processors might differ in a sign.
    broadcast(ritz_values, 0, comm);
    for (double &value : ritz_values)
      value = matern.to_theta(value);
    rotate(0, vectors);
  }

  /// The largest relative residual. If the last modes, which are the worst, are above `limit`, it
  /// is theirs.
  double residual(std::size_t n_modes, double limit) const
  {
    std::vector<double> squares(n_modes);
    const auto measure = [&](std::size_t first, std::size_t count) {
      Block error = apply(panel(first, count));
      for (std::size_t j = 0; j < count; ++j)
        cblas_daxpy(blas(error.n_rows), -ritz_values[first + j], basis.column(first + j), 1,
                    error.column(j), 1);
      const Block weighted = matern.apply_mass(error);
      for (std::size_t j = 0; j < count; ++j)
        squares[first + j] =
            cblas_ddot(blas(error.n_rows), error.column(j), 1, weighted.column(j), 1);
    };
    const auto largest = [&] {
      std::vector<double> sums = squares;
      reduce(sums, MPI_SUM, comm);
      double worst = 0;
      for (std::size_t j = 0; j < n_modes; ++j)
        worst = std::isnan(sums[j])
                    ? HUGE_VAL
                    : std::max(worst, std::sqrt(sums[j]) / std::abs(ritz_values[j]));
      return worst;
    };
    const std::size_t n_others = n_modes - std::min(panel_width, n_modes);
    measure(n_others, n_modes - n_others);
    if (largest() <= limit)
      for_each_panel(n_others, [&](std::size_t first) {
        measure(first, std::min(panel_width, n_others - first));
      });
    return largest();
  }

  /// Turns each eigenspace so that its products with the probes form a triangle with a positive
  /// diagonal. For a simple eigenvalue, that fixes the sign.
  template <typename Probe>
  void orient(const Probe &probe)
  {
    std::vector<std::size_t> starts = {0};
    std::size_t n_probes = 1;
    for (std::size_t j = 1; j <= width(); ++j)
      if (j == width() || ritz_values[j] < (1 - 1e-8) * ritz_values[j - 1]) {
        n_probes = std::max(n_probes, j - starts.back());
        starts.push_back(j);
      }
    Block probes(basis.n_rows, n_probes), products(width(), n_probes);
    for (std::size_t p = 0; p < n_probes; ++p)
      for (std::size_t i = 0; i < basis.n_rows; ++i)
        probes.column(p)[i] = probe(p, i);
    multiply_transposed(width(), matern.apply_mass(probes), products.column(0));
    add_up(products);

    for (std::size_t space = 0; space + 1 < starts.size(); ++space) {
      const int n = blas(starts[space + 1] - starts[space]);
      Block turn(n, n);
      LAPACKE_dlacpy(LAPACK_COL_MAJOR, 'A', n, n, products.column(0) + starts[space], blas(width()),
                     turn.column(0), n);
      std::vector<double> reflectors(n), diagonal(n);
      LAPACKE_dgeqrf(LAPACK_COL_MAJOR, n, n, turn.column(0), n, reflectors.data());
      cblas_dcopy(n, turn.column(0), n + 1, diagonal.data(), 1);
      LAPACKE_dorgqr(LAPACK_COL_MAJOR, n, n, n, turn.column(0), n, reflectors.data());
      for (int j = 0; j < n; ++j)
        cblas_dscal(n, diagonal[j] < 0 ? -1 : 1, turn.column(j), 1);
      if (n == 1)
        cblas_dscal(blas(basis.n_rows), turn.values[0], basis.column(starts[space]), 1);
      else
        rotate(starts[space], turn);
    }
  }

  Eigenpairs result(std::size_t n_modes, double residual) const
  {
    Eigenpairs pairs{{}, std::vector<double>(basis.n_rows * n_modes), residual};
    pairs.values.assign(ritz_values.data(), ritz_values.data() + n_modes);
    for_each_range(basis.n_rows, 256, [&](std::size_t first, std::size_t end) {
      for (std::size_t j = 0; j < n_modes; ++j)
        cblas_dcopy(blas(end - first), basis.column(j) + first, 1, &pairs.rows[first * n_modes + j],
                    blas(n_modes));
    });
    return pairs;
  }

private:
  std::size_t width() const { return basis.n_columns; }
  Block apply(Block x) const { return matern.apply_polynomial(std::move(x), {Recurrence()}); }

  /// Calls `work` with each panel's first column, the last panel first: that may have most to do.
  void for_each_panel(std::size_t n_columns, const std::function<void(std::size_t)> &work) const
  {
    const std::size_t n_panels = (n_columns + panel_width - 1) / panel_width;
    const bool is_alone = size_of(comm) == 1; // So no rank is left waiting by an interruption.
    for_each_range(n_panels, matern.is_thread_safe() ? 1 : n_panels + 1,
                   [&](std::size_t first, std::size_t end) {
                     for (std::size_t p = first; p < end; ++p) {
                       if (is_alone)
                         InterruptionCheck::throw_if_stopped();
                       work((n_panels - 1 - p) * panel_width);
                     }
                   });
  }

  Block panel(std::size_t first, std::size_t count = panel_width) const
  {
    Block part(basis.n_rows, std::min(count, width() - first));
    std::copy_n(basis.column(first), part.values.size(), part.values.begin());
    return part;
  }

  void add_up(Block &sums) const
  {
    MPI_Allreduce(MPI_IN_PLACE, sums.column(0), blas(sums.values.size()), MPI_DOUBLE, MPI_SUM,
                  comm);
  }

  void put(std::size_t first, const Block &part)
  {
    std::copy(part.values.begin(), part.values.end(), basis.column(first));
  }

  /// The first `count` basis vectors' products with `other`, into columns of `width()` entries.
  void multiply_transposed(std::size_t count, const Block &other, double *products) const
  {
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, blas(count), blas(other.n_columns),
                blas(basis.n_rows), 1, basis.column(0), leading(basis), other.column(0),
                leading(other), 0, products, blas(width()));
  }

  /// The upper triangle of basis' B basis.
  Block gram_matrix(Block (MaternOperator::*apply_matrix)(const Block &) const) const
  {
    Block gram(width(), width());
    for_each_panel(width(), [&](std::size_t first) {
      const Block image = (matern.*apply_matrix)(panel(first));
      multiply_transposed(first + image.n_columns, image, gram.column(first));
    });
    add_up(gram);
    return gram;
  }

  /// R with R' R = basis' M basis. A nearly dependent basis is first spread out by shifted
  /// Cholesky QR steps.
  Block factorize_gram_matrix()
  {
    const int n = blas(width());
    for (unsigned attempt = 0; attempt < 8; ++attempt) {
      Block gram = gram_matrix(&MaternOperator::apply_mass);
      for (int j = 0; j < n; ++j) { // Gives every vector the norm 1.
        const double scale = 1 / std::sqrt(gram.column(j)[j]);
        cblas_dscal(blas(basis.n_rows), scale, basis.column(j), 1);
        cblas_dscal(n, scale, gram.column(j), 1);
        cblas_dscal(n, scale, gram.column(0) + j, n);
      }
      Block factor = gram;
      const double size = LAPACKE_dlansy(LAPACK_COL_MAJOR, '1', 'U', n, gram.column(0), n);
      double inverse_condition = 0;
      if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', n, factor.column(0), n) == 0)
        LAPACKE_dpocon(LAPACK_COL_MAJOR, 'U', n, factor.column(0), n, size, &inverse_condition);
      if (reduce(inverse_condition, MPI_MIN, comm) > 1e-9)
        return factor;
      for (int j = 0; j < n; ++j)
        gram.column(j)[j] += 1e-12 * size;
      LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', n, gram.column(0), n);
      broadcast(gram.values, 0, comm);
      cblas_dtrsm(CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit,
                  blas(basis.n_rows), n, 1, gram.column(0), n, basis.column(0), leading(basis));
    }
    throw Failure("the Karhunen-Loeve basis lost its rank.\n  Use fewer Terms, or a shorter "
                  "Correlation length.");
  }

  /// Multiplies the basis vectors from `first` on by a square matrix, in place.
  void rotate(std::size_t first, const Block &matrix)
  {
    constexpr std::size_t height = 2048;
    const int n = blas(matrix.n_columns);
    for_each_range(basis.n_rows, height, [&](std::size_t row, std::size_t end) {
      Block product(end - row, n);
      const int count = blas(end - row);
      double *part = basis.column(first) + row;
      cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, count, n, n, 1, part, leading(basis),
                  matrix.column(0), n, 0, product.column(0), count);
      LAPACKE_dlacpy_work(LAPACK_COL_MAJOR, 'A', count, n, product.column(0), count, part,
                          leading(basis));
    });
  }

  const MaternOperator &matern;
  MPI_Comm comm;
  Block basis;
  std::vector<double> ritz_values; ///< Of A^-1 M, largest first.
};
} // namespace

std::size_t oversampled_size(std::size_t n_modes, std::size_t n_vertices)
{
  return std::min(n_vertices, n_modes + std::max<std::size_t>(n_modes / 2, 16));
}

Eigenpairs solve_eigenproblem(const MaternOperator &matern, const EigenRows &rows,
                              std::size_t n_modes, double tolerance, MPI_Comm comm)
{
  const std::size_t width = oversampled_size(n_modes, rows.n_all);
  SubspaceIteration iteration(matern, rows.first, rows.positions.size(), width, comm);
  if (width < rows.n_all)
    iteration.apply_power();
  iteration.project();

  double residual = 0;
  for (unsigned pass = 0; (residual = iteration.residual(n_modes, tolerance)) > tolerance; ++pass) {
    if (pass == 60)
      throw Failure(format("the Karhunen-Loeve modes did not converge: a residual is {:.2g}.\n  "
                           "Bring the Correlation length nearer to the domain's size.",
                           residual));
    iteration.apply_filter(std::min(pass + 3, iteration.safe_degree()));
    iteration.project();
  }

  // Chirps around centres without symmetry have a share in smooth and rough modes alike.
  const BoundingBox &box = rows.box;
  const double size = norm(box.extent());
  iteration.orient([&](std::size_t p, std::size_t row) {
    const auto k = static_cast<double>(p + 1);
    const Point centre = {std::fmod(0.3191 * k, 0.7), std::fmod(0.1710 * k, 0.7), 0.1497};
    const Point offset = (1 / size) * (rows.positions[row] - box.low) - centre;
    return std::cos(150 * dot(offset, offset));
  });
  return iteration.result(n_modes, residual);
}
} // namespace oncoqmc
