#include <oncoqmc/base/sums.h>
#include <oncoqmc/sampling/weighted_estimator.h>

#include <boost/math/distributions/students_t.hpp>
#include <boost/sort/pdqsort/pdqsort.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace oncoqmc {
namespace {
using Values = WeightedEstimator::Values;

struct Moments {
  double mean, deviation;
};

/// Equal values give exactly their value and zero.
Moments moments(const double *values, std::size_t count)
{
  long double sum = 0, squares = 0;
  for (std::size_t i = 0; i < count; ++i)
    sum += values[i] - values[0];
  const auto mean = static_cast<double>(values[0] + sum / count);
  for (std::size_t i = 0; i < count; ++i)
    squares += (values[i] - mean) * (values[i] - mean);
  return {mean, count > 1 ? static_cast<double>(std::sqrt(squares / (count - 1))) : 0};
}
} // namespace

/// The sorted values, and the share of the weight below each.
class WeightedEstimator::Distribution {
public:
  Distribution(const Values &values, const Values &weights) : sorted(values)
  {
    if (weights.empty()) {
      boost::sort::pdqsort(sorted.begin(), sorted.end());
      return;
    }
    std::vector<std::pair<double, double>> pairs;
    for (std::size_t i = 0; i < values.size(); ++i)
      pairs.emplace_back(values[i], weights[i]);
    std::sort(pairs.begin(), pairs.end());
    const double total = sum_of(weights);
    double below = 0;
    sorted.clear();
    for (const auto &[value, weight] : pairs) {
      sorted.push_back(value);
      levels.push_back((below + weight / 2) / total);
      below += weight;
    }
  }

  /// Interpolates linearly between the values.
  double quantile(double level) const
  {
    const double position = position_of(level);
    const auto below = static_cast<std::size_t>(position);
    const double next = sorted[std::min(below + 1, sorted.size() - 1)];
    return sorted[below] + (position - std::floor(position)) * (next - sorted[below]);
  }

  /// A value with the share `tail` of the weight above it.
  double start_of_tail(double tail) const
  {
    const auto in_tail = static_cast<std::size_t>(tail * static_cast<double>(sorted.size()));
    return levels.empty() ? sorted[sorted.size() - 1 - in_tail] : quantile(1 - tail);
  }

private:
  double position_of(double level) const
  {
    const auto last = static_cast<double>(sorted.size() - 1);
    if (levels.empty())
      return std::clamp(level, 0.0, 1.0) * last;
    const std::size_t above =
        std::upper_bound(levels.begin(), levels.end(), level) - levels.begin();
    if (above == 0 || above == levels.size())
      return above == 0 ? 0 : last;
    return static_cast<double>(above) -
           (levels[above] - level) / (levels[above] - levels[above - 1]);
  }

  Values sorted, levels;
};

Estimate WeightedEstimator::mean_of_first(const Values &values, std::size_t count) const
{
  if (weights.empty())
    return plain_mean(values, count);
  long double sum = 0, total = 0;
  for (std::size_t i = 0; i < count; ++i) {
    sum += weights[i] * (values[i] - values[0]);
    total += weights[i];
  }
  const auto mean = static_cast<double>(values[0] + sum / total);
  const auto to_unit_weight = static_cast<double>(count / total);
  Values terms(count);
  for (std::size_t i = 0; i < count; ++i)
    terms[i] = to_unit_weight * weights[i] * (values[i] - mean);
  return {mean, plain_mean(terms, count).standard_error};
}

double WeightedEstimator::standard_deviation(const Values &values) const
{
  if (weights.empty())
    return moments(values.data(), values.size()).deviation;
  const double centre = mean(values).value;
  Values squares(values.size());
  std::transform(values.begin(), values.end(), squares.begin(),
                 [&](double value) { return (value - centre) * (value - centre); });
  return std::sqrt(std::max(mean(squares).value, 0.0));
}

double WeightedEstimator::effective_fraction() const
{
  if (weights.empty())
    return 1;
  const double sum = sum_of(weights);
  return sum * sum / std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0) /
         static_cast<double>(weights.size());
}

Estimate WeightedEstimator::plain_mean(const Values &values, std::size_t count) const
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

double WeightedEstimator::half_width(const Estimate &estimate, std::size_t n_samples) const
{
  const auto replicates = static_cast<double>(independent ? n_samples : n_shifts);
  return boost::math::quantile(boost::math::students_t(replicates - 1), 0.975) *
         estimate.standard_error;
}

Estimate WeightedEstimator::probability(const Values &values, const Event &event) const
{
  Values indicators;
  indicators.reserve(values.size());
  for (const double value : values)
    indicators.push_back(event(value) ? 1 : 0);
  Estimate share = mean(indicators);
  share.value = std::clamp(share.value, 0.0, 1.0);
  return share;
}

// The replicates are the shifts, or else the samples. Each has the mean of its w (f - mean) as its
// deviation, and the standard error is their scatter over the root of their number.
PairableEstimate WeightedEstimator::pairable_mean(const Values &values) const
{
  const std::size_t n_replicates = independent ? values.size() : n_shifts;
  PairableEstimate result = {mean(values).value, Values(n_replicates)};
  double total_weight = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double weight = weights.empty() ? 1 : weights[i];
    result.errors[i % n_replicates] += weight * (values[i] - result.value);
    total_weight += weight;
  }
  const auto n = static_cast<double>(n_replicates);
  for (double &error : result.errors)
    error *= std::sqrt(n / (n - 1)) / total_weight;
  return result;
}

Estimate WeightedEstimator::quantile(const Values &values, double level) const
{
  return quantile(values, Distribution(values, weights), level);
}

// Woodruff's method: the error bar of the distribution function at the quantile, mapped through
// the quantile function. It needs no density estimate.
Estimate WeightedEstimator::quantile(const Values &values, const Distribution &sorted,
                                     double level) const
{
  const double value = sorted.quantile(level);
  // The function is known no better than to one of its steps, which a few heavy weights make high.
  const double step = 1 / (effective_fraction() * static_cast<double>(values.size()));
  const double spread = 2 * std::max(probability_above(values, value).standard_error, step);
  const double width = sorted.quantile(level + spread) - sorted.quantile(level - spread);
  return {value, width / 4};
}

Description WeightedEstimator::describe(const Values &values) const
{
  const Distribution sorted(values, weights);
  const Estimate estimate = mean(values);
  return {estimate,
          standard_deviation(values),
          half_width(estimate, values.size()),
          quantile(values, sorted, 0.05),
          quantile(values, sorted, 0.5),
          quantile(values, sorted, 0.95)};
}

// The tail mean is q + E[max(value - q, 0)] / 0.05, in which the error of q is of second order.
Values WeightedEstimator::tail_terms(const Values &values) const
{
  const double limit = Distribution(values, weights).start_of_tail(worst_share);
  Values terms(values.size());
  std::transform(values.begin(), values.end(), terms.begin(),
                 [&](double value) { return limit + std::max(value - limit, 0.0) / worst_share; });
  return terms;
}

std::vector<ConvergenceRow> WeightedEstimator::convergence(const Values &values) const
{
  std::vector<ConvergenceRow> rows;
  for (std::uint64_t points = n_shifts > 1 ? 1 : 2; points * n_shifts <= values.size(); points *= 2)
    rows.push_back({points, points * n_shifts, mean_of_first(values, points * n_shifts)});
  return rows;
}

} // namespace oncoqmc
