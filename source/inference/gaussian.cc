#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/inference/gaussian.h>

#include <cmath>

namespace oncoqmc {
Gaussian Gaussian::refitted(const std::vector<const Vector *> &points, double n_effective,
                            std::size_t n_correlated, MPI_Comm comm) const
{
  // Estimating n numbers from the points is worth as much as this guess once they are n themselves.
  const auto trust = [&](std::size_t n) {
    return n_effective / (n_effective + static_cast<double>(n));
  };
  const double share = 1 / static_cast<double>(points.size());
  const std::size_t k = n_correlated;

  Vector centre(mean.size());
  for (const Vector *point : points)
    centre = plus(std::move(centre), share, *point);
  Gaussian fitted = *this;
  for (std::size_t i = 0; i < mean.size(); ++i)
    fitted.mean[i] += trust(i < k ? 1 : mean.size()) * (centre[i] - mean[i]);

  Vector matrix(k * k); // The covariance's lower triangle, row after row; and then that of L.
  on_first_rank(comm, [&] {
    for (const Vector *point : points) {
      const Vector offset = plus(*point, -1, centre);
      for (std::size_t i = 0; i < k; ++i)
        for (std::size_t j = 0; j <= i; ++j)
          matrix[i * k + j] += trust(k) * share * offset[i] * offset[j];
    }
    for (std::size_t i = 0; i < k; ++i)
      matrix[i * k + i] += (1 - trust(k)) * deviations[i] * deviations[i];
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', blas(k), matrix.data(), blas(k)) != 0)
      throw Failure("the particles of the posterior are not finite.\n  Raise Scans/Noise.");
  });
  broadcast(matrix, 0, comm);

  for (std::size_t i = 0; i < k; ++i) {
    fitted.rows.emplace_back(&matrix[i * k], &matrix[i * k + i]);
    fitted.deviations[i] = matrix[i * k + i];
  }
  return fitted;
}

Vector Gaussian::colour(const Vector &white) const
{
  Vector point = mean;
  for (std::size_t i = 0; i < point.size(); ++i)
    point[i] += deviations[i] * white[i] + (i < rows.size() ? inner(rows[i], white) : 0);
  return point;
}

Vector Gaussian::whiten(const Vector &point) const
{
  Vector white(point.size());
  for (std::size_t i = 0; i < point.size(); ++i) {
    const double from_earlier = i < rows.size() ? inner(rows[i], white) : 0;
    white[i] = (point[i] - mean[i] - from_earlier) / deviations[i];
  }
  return white;
}

double Gaussian::log_density(const Vector &point) const
{
  const Vector white = whiten(point);
  double logarithm = -inner(white, white) / 2;
  for (const double deviation : deviations)
    logarithm -= std::log(deviation);
  return logarithm;
}
} // namespace oncoqmc
