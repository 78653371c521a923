#include <oncoqmc/base/blas.h>
#include <oncoqmc/inference/bend.h>

#include <algorithm>
#include <cmath>
#include <tuple>

namespace oncoqmc {
namespace {
/// The w(s) of one entry, and its slope. Far out it goes on as a straight line, so that no step
/// ends at a factor of 0.
struct FactorChange {
  FactorChange(double step, double spread)
  {
    constexpr double farthest_logarithm = 2;
    const double within = std::clamp(spread * step, -farthest_logarithm, farthest_logarithm);
    slope = std::exp(within);
    value = std::expm1(within) / spread + slope * (step - within / spread);
  }

  double value, slope;
};

/// A square matrix, which is given column by column, in its LU factors.
class Factorized {
public:
  Factorized(Vector matrix, std::size_t size)
      : factors(std::move(matrix)), pivots(size), n(blas(size))
  {
    LAPACKE_dgetrf(LAPACK_COL_MAJOR, n, n, factors.data(), n, pivots.data());
  }

  Vector solve(Vector b) const
  {
    LAPACKE_dgetrs(LAPACK_COL_MAJOR, 'N', n, 1, factors.data(), n, pivots.data(), b.data(), n);
    return b;
  }

  double log_of_determinant() const
  {
    double sum = 0;
    for (std::size_t i = 0; i < pivots.size(); ++i)
      sum += std::log(std::abs(factors[i * pivots.size() + i]));
    return sum;
  }

private:
  Vector factors;
  std::vector<lapack_int> pivots;
  lapack_int n;
};
} // namespace

Bend::Bend(const LowRank &hessian, Vector own_spreads, std::size_t n_unknowns)
    : spreads(std::move(own_spreads))
{
  for (std::size_t j = 0; j < spreads.size(); ++j) {
    Vector unit(n_unknowns);
    unit[j] = 1;
    columns.push_back(plus(unit, -1, hessian.solve_shifted(unit)));
  }
}

Bend::Bend(FindingsReader &reader, std::size_t n_spreads, std::size_t n_unknowns)
    : spreads(reader.numbers(n_spreads))
{
  while (columns.size() < n_spreads)
    columns.push_back(reader.numbers(n_unknowns));
}

Vector Bend::findings() const
{
  Vector list = spreads;
  for (const Vector &column : columns)
    list.insert(list.end(), column.begin(), column.end());
  return list;
}

Vector Bend::add_excess(Vector sum, double factor, const Vector &bent_step) const
{
  for (std::size_t j = 0; j < spreads.size(); ++j) {
    const double excess = FactorChange(bent_step[j], spreads[j]).value - bent_step[j];
    sum = plus(std::move(sum), factor * excess, columns[j]);
  }
  return sum;
}

Vector Bend::jacobian(const Vector &bent_step) const
{
  Vector matrix;
  for (std::size_t j = 0; j < spreads.size(); ++j) {
    const double slope_of_excess = FactorChange(bent_step[j], spreads[j]).slope - 1;
    for (std::size_t i = 0; i < spreads.size(); ++i)
      matrix.push_back((i == j ? 1 : 0) + columns[j][i] * slope_of_excess);
  }
  return matrix;
}

Vector Bend::straightened(const Vector &bent_step) const
{
  return add_excess(bent_step, 1, bent_step);
}

// The entries with a spread have a small system of their own, which Newton's method solves. The
// others follow from them.
Vector Bend::bent(const Vector &straight_step) const
{
  constexpr unsigned most_iterations = 200;
  constexpr double precision = 1e-13;
  const Vector wanted(straight_step.data(), straight_step.data() + spreads.size());
  const auto residual_at = [&](const Vector &s) { return plus(straightened(s), -1, wanted); };
  const auto size_of = [](const Vector &v) { return std::sqrt(inner(v, v)); };

  Vector s = wanted, residual = residual_at(s);
  double length = 1;
  for (unsigned n = 0; n < most_iterations && size_of(residual) > precision * (1 + size_of(s));
       ++n) {
    const Vector next = plus(s, -length, Factorized(jacobian(s), s.size()).solve(residual));
    const Vector next_residual = residual_at(next);
    const bool is_better = size_of(next_residual) < size_of(residual);
    length = is_better ? 1 : length / 2;
    if (is_better)
      std::tie(s, residual) = std::tie(next, next_residual);
  }
  return add_excess(straight_step, -1, s);
}

double Bend::log_stretch(const Vector &bent_step) const
{
  return spreads.empty() ? 0 : Factorized(jacobian(bent_step), spreads.size()).log_of_determinant();
}
} // namespace oncoqmc
