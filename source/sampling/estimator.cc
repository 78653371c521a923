#include <oncoqmc/sampling/estimator.h>

#include <cmath>
#include <numeric>

namespace oncoqmc {
Estimate PairableEstimate::estimate() const
{
  return {value, std::sqrt(std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0))};
}

void PairableEstimate::add(const PairableEstimate &other, double factor)
{
  value += factor * other.value;
  errors.resize(std::max(errors.size(), other.errors.size()));
  for (std::size_t part = 0; part < other.errors.size(); ++part)
    errors[part] += factor * other.errors[part];
}

PairableEstimate PairableEstimate::operator-(const PairableEstimate &other) const
{
  PairableEstimate difference = *this;
  difference.add(other, -1);
  return difference;
}

std::optional<double> fit_power(const std::vector<double> &x, const std::vector<double> &y)
{
  double n = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0;
  for (std::size_t i = 0; i < x.size(); ++i)
    if (y[i] > 0) {
      const double log_x = std::log(x[i]), log_y = std::log(y[i]);
      n += 1;
      sum_x += log_x;
      sum_y += log_y;
      sum_xx += log_x * log_x;
      sum_xy += log_x * log_y;
    }
  if (n < 2)
    return std::nullopt;
  return (n * sum_xy - sum_x * sum_y) / (n * sum_xx - sum_x * sum_x);
}

std::optional<double> fit_rate(const std::vector<ConvergenceRow> &rows)
{
  // Rules below 16 points are not yet asymptotic; they count only if there is little else.
  const std::uint64_t fewest = !rows.empty() && rows.back().points >= 128 ? 16 : 1;
  std::vector<double> points, errors;
  for (const auto &row : rows)
    if (row.points >= fewest) {
      points.push_back(static_cast<double>(row.points));
      errors.push_back(row.mean.standard_error);
    }
  return fit_power(points, errors);
}
} // namespace oncoqmc
