#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace oncoqmc {
namespace {
/// Two packs. It does not follow the number of ranks, so that no digit does.
constexpr std::size_t block_size = 16, oversampling = 5;

/// The eigenpairs of the symmetric matrix with the entries left_i . right_j, without those that are
/// round-off.
LowRank decompose(const std::vector<Vector> &left, const std::vector<Vector> &right, MPI_Comm comm)
{
  const std::size_t m = left.size();
  Vector matrix(m * m), values(m);
  on_first_rank(comm, [&] {
    for (std::size_t i = 0; i < m; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        matrix[i * m + j] = (inner(left[i], right[j]) + inner(left[j], right[i])) / 2;
    if (m > 0 && LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', blas(m), matrix.data(), blas(m),
                               values.data()) != 0)
      throw Failure("the Hessian of the misfit is not finite.\n  Raise Scans/Noise.");
  });
  broadcast(matrix, 0, comm);
  broadcast(values, 0, comm);
  LowRank pairs;
  for (std::size_t k = m; k-- > 0 && values[k] > std::max(1e-10 * values[m - 1], 1e-9);) {
    pairs.values.push_back(values[k]);
    pairs.vectors.emplace_back(&matrix[k * m], &matrix[k * m] + m);
  }
  return pairs;
}

/// columns * U / sqrt(values)
std::vector<Vector> combine(const std::vector<Vector> &columns, const LowRank &pairs)
{
  std::vector<Vector> combined;
  for (std::size_t k = 0; k < pairs.values.size(); ++k) {
    Vector sum(columns[0].size());
    for (std::size_t i = 0; i < columns.size(); ++i)
      sum = plus(std::move(sum), pairs.vectors[k][i] / std::sqrt(pairs.values[k]), columns[i]);
    combined.push_back(std::move(sum));
  }
  return combined;
}

void append_if_new(std::vector<Vector> &basis, Vector vector)
{
  const double before = inner(vector, vector);
  for (unsigned pass = 0; pass < 2; ++pass)
    for (const Vector &known : basis) {
      const double along = inner(known, vector);
      vector = plus(std::move(vector), -along, known);
    }
  if (const double left = inner(vector, vector); left > 1e-12 * before)
    basis.push_back(plus(Vector(vector.size()), 1 / std::sqrt(left), vector));
}
} // namespace

double inner(const Vector &a, const Vector &b)
{
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Vector plus(Vector a, double factor, const Vector &b)
{
  for (std::size_t i = 0; i < a.size(); ++i)
    a[i] += factor * b[i];
  return a;
}

Vector LowRank::solve_shifted(const Vector &b) const
{
  Vector x = b;
  for (std::size_t k = 0; k < values.size(); ++k)
    x = plus(std::move(x), -values[k] / (1 + values[k]) * inner(vectors[k], b), vectors[k]);
  return x;
}

double LowRank::variance(std::size_t entry) const
{
  double sum = 1;
  for (std::size_t k = 0; k < values.size(); ++k)
    sum -= values[k] / (1 + values[k]) * vectors[k][entry] * vectors[k][entry];
  return std::max(sum, 0.0);
}

double LowRank::degrees_of_freedom() const
{
  return std::accumulate(values.begin(), values.end(), 0.0,
                         [](double sum, double value) { return sum + value / (1 + value); });
}

LowRank find_leading_pairs(const BlockProduct &multiply, std::vector<Vector> guesses, double least,
                           std::size_t most, MPI_Comm comm)
{
  const std::size_t n = guesses[0].size();
  most = std::min(most, n);
  std::vector<Vector> basis, images;
  for (std::size_t next = 0;;) {
    for (; basis.size() < std::min(images.size() + block_size, most); ++next) {
      if (next == guesses.size()) {
        uniform_numbers(0, RandomStream::calibration, next, guesses.emplace_back(n).data(), n);
        std::transform(guesses[next].begin(), guesses[next].end(), guesses[next].begin(),
                       inverse_normal);
      }
      append_if_new(basis, guesses[next]);
    }
    for (const Vector &image :
         multiply({basis.data() + images.size(), basis.data() + basis.size()})) {
      images.push_back(image);
      guesses.push_back(image);
    }
    const std::vector<Vector> root = combine(images, decompose(basis, images, comm));
    LowRank pairs = decompose(root, root, comm);
    pairs.vectors = combine(root, pairs);
    const auto n_large = std::count_if(pairs.values.begin(), pairs.values.end(),
                                       [&](double value) { return value > least; });
    if (basis.size() == most || n_large + oversampling <= basis.size())
      return pairs;
  }
}
} // namespace oncoqmc
