#include <oncoqmc/sampling/estimator.h>

#include <boost/math/distributions/students_t.hpp>
#include <boost/sort/spreadsort/float_sort.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace oncoqmc {
namespace {
using Values = Estimator::Values;

/// The mean and the sample standard deviation. Equal values give exactly their value and zero.
std::pair<double, double> moments(const double *values, std::size_t count)
{
  long double sum = 0, squares = 0;
  for (std::size_t i = 0; i < count; ++i)
    sum += values[i] - values[0];
  const auto mean = static_cast<double>(values[0] + sum / count);
  for (std::size_t i = 0; i < count; ++i)
    squares += (values[i] - mean) * (values[i] - mean);
  return {mean, count > 1 ? static_cast<double>(std::sqrt(squares / (count - 1))) : 0};
}

Values sorted_copy(Values values)
{
  boost::sort::spreadsort::float_sort(values.begin(), values.end());
  return values;
}

double interpolate_quantile(const Values &sorted, double level)
{
  const double position = std::clamp(level, 0.0, 1.0) * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(position);
  const double next = sorted[std::min(below + 1, sorted.size() - 1)];
  return sorted[below] + (position - std::floor(position)) * (next - sorted[below]);
}
} // namespace

Estimate Estimator::mean_of_first(const Values &values, std::size_t count) const
{
  if (independent) {
    const auto [mean, deviation] = moments(values.data(), count);
    return {mean, deviation / std::sqrt(count)};
  }
  std::vector<long double> sums(n_shifts);
  for (std::size_t first = 0; first < count; first += n_shifts)
    for (std::size_t r = 0; r < n_shifts; ++r)
      sums[r] += values[first + r] - values[0];
  Values means(n_shifts);
  for (std::size_t r = 0; r < n_shifts; ++r)
    means[r] = static_cast<double>(sums[r] * n_shifts / count);
  const auto [mean, deviation] = moments(means.data(), n_shifts);
  return {values[0] + mean, deviation / std::sqrt(n_shifts)};
}

double Estimator::half_width(const Estimate &estimate, std::size_t n_samples) const
{
  const auto replicates = static_cast<double>(independent ? n_samples : n_shifts);
  return boost::math::quantile(boost::math::students_t(replicates - 1), 0.975) *
         estimate.standard_error;
}

Estimate Estimator::probability_above(const Values &values, double limit) const
{
  Values above(values.size());
  std::transform(values.begin(), values.end(), above.begin(),
                 [&](double value) { return value > limit ? 1 : 0; });
  return mean(above);
}

// Woodruff's method: the error bar of the distribution function at the quantile, mapped through
// the quantile function. It needs no density estimate.
Estimate Estimator::quantile(const Values &values, const Values &sorted, double level) const
{
  const double value = interpolate_quantile(sorted, level);
  const double spread = 2 * std::max(probability_above(values, value).standard_error,
                                     1 / static_cast<double>(values.size()));
  const double width =
      interpolate_quantile(sorted, level + spread) - interpolate_quantile(sorted, level - spread);
  return {value, width / 4};
}

Description Estimator::describe(const Values &values) const
{
  const Values sorted = sorted_copy(values);
  const Estimate estimate = mean(values);
  return {estimate,
          moments(values.data(), values.size()).second,
          half_width(estimate, values.size()),
          quantile(values, sorted, 0.05),
          quantile(values, sorted, 0.5),
          quantile(values, sorted, 0.95)};
}

// The tail mean is q + E[max(value - q, 0)] / 0.05, in which the error of q is of second order.
Estimate Estimator::worst_mean(const Values &values) const
{
  constexpr double tail = 0.05;
  const auto in_tail = static_cast<std::size_t>(tail * static_cast<double>(values.size()));
  const double limit = sorted_copy(values)[values.size() - 1 - in_tail];
  Values terms(values.size());
  std::transform(values.begin(), values.end(), terms.begin(),
                 [&](double value) { return limit + std::max(value - limit, 0.0) / tail; });
  return mean(terms);
}

std::vector<ConvergenceRow> Estimator::convergence(const Values &values) const
{
  std::vector<ConvergenceRow> rows;
  for (std::uint64_t points = n_shifts > 1 ? 1 : 2; points * n_shifts <= values.size(); points *= 2)
    rows.push_back({points, points * n_shifts, mean_of_first(values, points * n_shifts)});
  return rows;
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
