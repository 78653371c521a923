#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace oncoqmc {
namespace {
/// A matrix, as the list of its columns.
using Columns = std::vector<Vector>;

/// The eigenpairs of the small symmetric matrix A^T B, without those that are round-off. One rank
/// computes them, since LAPACK need not round alike on all.
LowRank eigenpairs_of_product(const Columns &a, const Columns &b, MPI_Comm comm)
{
  const std::size_t m = a.size();
  if (m == 0)
    return {};
  Vector matrix(m * m), ascending(m);
  on_first_rank(comm, [&] {
    for (std::size_t i = 0; i < m; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        matrix[i * m + j] = (inner(a[i], b[j]) + inner(a[j], b[i])) / 2;
    // This replaces the matrix by its eigenvectors.
    if (LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'U', blas(m), matrix.data(), blas(m),
                      ascending.data()) != 0)
      throw Failure("the Hessian of the misfit is not finite.\n  Raise Scans/Noise.");
  });
  broadcast(matrix, 0, comm);
  broadcast(ascending, 0, comm);

  const double round_off = std::max(1e-10 * ascending.back(), 1e-9);
  LowRank pairs;
  for (std::size_t k = m; k-- > 0 && ascending[k] > round_off;) {
    pairs.values.push_back(ascending[k]);
    pairs.vectors.emplace_back(&matrix[k * m], &matrix[k * m] + m);
  }
  return pairs;
}

/// A U L^(-1/2), for the eigenvectors U and the eigenvalues L of `pairs`.
Columns times_inverse_root(const Columns &a, const LowRank &pairs)
{
  Columns product;
  for (std::size_t k = 0; k < pairs.values.size(); ++k) {
    Vector column(a[0].size());
    for (std::size_t i = 0; i < a.size(); ++i)
      column = plus(std::move(column), pairs.vectors[k][i] / std::sqrt(pairs.values[k]), a[i]);
    product.push_back(std::move(column));
  }
  return product;
}

/// With an orthonormal basis Q and its images Y = H Q, Nystrom's approximation of H is
/// Y (Q^T Y)^-1 Y^T. That is R R^T for the thin matrix R = Y (Q^T Y)^(-1/2), whose eigenpairs
/// follow from those of the small R^T R. It needs no further product with H.
LowRank nystrom_approximation(const Columns &basis, const Columns &images, MPI_Comm comm)
{
  const Columns root = times_inverse_root(images, eigenpairs_of_product(basis, images, comm));
  const LowRank small = eigenpairs_of_product(root, root, comm);
  return {small.values, times_inverse_root(root, small)};
}

/// An orthonormal basis that grows, and its images under H. New vectors come from a queue: first
/// the guesses, then the images, and random ones whenever it is empty.
class KrylovSpace {
public:
  explicit KrylovSpace(Columns guesses) : queue(std::move(guesses)) {}

  /// Enlarges the basis to so many vectors, and multiplies the new ones in one block.
  void grow_to(std::size_t size, const BlockProduct &multiply)
  {
    while (basis.size() < size)
      append_if_new(take_from_queue());
    const Columns new_vectors(basis.data() + images.size(), basis.data() + basis.size());
    for (const Vector &image : multiply(new_vectors)) {
      images.push_back(image);
      queue.push_back(image);
    }
  }

  Columns basis, images;

private:
  Vector take_from_queue()
  {
    if (n_taken == queue.size()) {
      Vector random(queue[0].size());
      uniform_numbers(0, RandomStream::calibration, n_taken, random.data(), random.size());
      std::transform(random.begin(), random.end(), random.begin(), inverse_normal);
      queue.push_back(std::move(random));
    }
    return queue[n_taken++];
  }

  /// Gram-Schmidt, twice, since once leaves round-off of the size of what it has taken away.
  void append_if_new(Vector vector)
  {
    const double squared_length = inner(vector, vector);
    for (unsigned pass = 0; pass < 2; ++pass)
      for (const Vector &known : basis) {
        const double along = inner(known, vector);
        vector = plus(std::move(vector), -along, known);
      }
    const double squared_rest = inner(vector, vector);
    if (squared_rest > 1e-12 * squared_length)
      basis.push_back(plus(Vector(vector.size()), 1 / std::sqrt(squared_rest), vector));
  }

  Columns queue;
  std::size_t n_taken = 0;
};

/// The share of the prior's variance that the data remove along an eigenvector.
double share_removed(double eigenvalue)
{
  return eigenvalue / (1 + eigenvalue);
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

// By Woodbury's identity, (I + H)^-1 is I minus the sum of share_removed(value) v v^T.
Vector LowRank::solve_shifted(const Vector &b, double damping) const
{
  const double scale = 1 / (1 + damping); // That leaves scale (I + scale H)^-1 b.
  Vector x = b;
  for (std::size_t k = 0; k < values.size(); ++k)
    x = plus(std::move(x), -share_removed(scale * values[k]) * inner(vectors[k], b), vectors[k]);
  return plus(Vector(x.size()), scale, x);
}

double LowRank::variance(std::size_t entry) const
{
  double left = 1;
  for (std::size_t k = 0; k < values.size(); ++k)
    left -= share_removed(values[k]) * vectors[k][entry] * vectors[k][entry];
  return std::max(left, 0.0);
}

double LowRank::degrees_of_freedom() const
{
  double sum = 0;
  for (const double value : values)
    sum += share_removed(value);
  return sum;
}

LowRank find_leading_pairs(const BlockProduct &multiply, std::vector<Vector> guesses, double least,
                           std::size_t most, MPI_Comm comm)
{
  // A block is two packs. It does not follow the number of ranks, so that no digit does.
  constexpr std::size_t block_size = 16;
  // The last pairs of a space are inaccurate, so it must have some more than are wanted.
  constexpr std::size_t oversampling = 5;

  const std::size_t largest_size = std::min(most, guesses[0].size());
  KrylovSpace space(std::move(guesses));
  while (true) {
    space.grow_to(std::min(space.basis.size() + block_size, largest_size), multiply);
    LowRank pairs = nystrom_approximation(space.basis, space.images, comm);
    const std::size_t n_wanted = std::count_if(pairs.values.begin(), pairs.values.end(),
                                               [&](double value) { return value > least; });
    if (space.basis.size() == largest_size || space.basis.size() >= n_wanted + oversampling)
      return pairs;
  }
}
} // namespace oncoqmc
