#include <oncoqmc/multilevel/level_statistics.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace oncoqmc {
LevelStatistics::LevelStatistics(const Values &values, const Values &weights,
                                 const std::vector<std::size_t> &counts, std::uint64_t n_shifts)
    : n_shifts(n_shifts)
{
  std::size_t next = 0;
  const auto take = [&](std::size_t count) {
    Side side;
    for (const std::size_t end = next + count; next < end; ++next) {
      side.values.push_back(values[next]);
      side.weights.push_back(std::abs(weights[next]));
    }
    return side;
  };
  coarsest = take(counts[0]);
  for (std::size_t t = 1; t < counts.size(); ++t)
    pairs.push_back(
        {take(counts[t]), take(counts[t])}); // NOLINT(modernize-use-emplace): braces fix the order.
}

double LevelStatistics::Side::smoothed_quantile(double probability, double width,
                                                Values *shares) const
{
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return values[a] < values[b]; });
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  const auto kernel_below = [&](double weight) {
    return normal_cdf((weight / total - probability) / width);
  };
  double below = 0, sum = 0;
  for (const std::size_t i : order) {
    const double share = (kernel_below(below + weights[i]) - kernel_below(below)) /
                         (kernel_below(total) - kernel_below(0));
    below += weights[i];
    sum += share * values[i];
    if (shares)
      (*shares)[i] = share;
  }
  return sum;
}

// The error has the scatter of the differences under the kernel, and what twice the smoothing
// changes.
Estimate LevelStatistics::corrected(Estimate estimate, double probability) const
{
  for (const auto &pair : pairs) {
    const Side &fine = pair.first, &coarse = pair.second;
    const double width = std::max(4 / static_cast<double>(fine.values.size()), 0.005);
    Values shares(fine.values.size()), coarse_shares = shares;
    const double shift = fine.smoothed_quantile(probability, width, &shares) -
                         coarse.smoothed_quantile(probability, width, &coarse_shares);
    const double smoother = fine.smoothed_quantile(probability, 2 * width) -
                            coarse.smoothed_quantile(probability, 2 * width);
    double variance = std::pow(2 * (smoother - shift), 2), mean_change = 0;
    for (std::size_t i = 0; i < shares.size(); ++i)
      mean_change += shares[i] * (fine.values[i] - coarse.values[i]);
    for (std::size_t i = 0; i < shares.size(); ++i)
      variance += std::pow(std::max(shares[i], coarse_shares[i]) *
                               (fine.values[i] - coarse.values[i] - mean_change),
                           2);
    estimate = {estimate.value + shift, std::sqrt(std::pow(estimate.standard_error, 2) + variance +
                                                  std::pow(shift - mean_change, 2))};
  }
  return estimate;
}

void LevelStatistics::set_quantiles(Description &description) const
{
  const Description coarse =
      WeightedEstimator(n_shifts, false, coarsest.weights).describe(coarsest.values);
  description.q05 = corrected(coarse.q05, 0.05);
  description.q50 = corrected(coarse.q50, 0.5);
  description.q95 = corrected(coarse.q95, 0.95);
}

Estimate LevelStatistics::worst_mean() const
{
  constexpr double centre_of_tail = 0.98;
  return corrected(WeightedEstimator(n_shifts, false, coarsest.weights).worst_mean(coarsest.values),
                   centre_of_tail);
}

// A censored value, such as a time cut off at the end, lies on the border however far its sample is
// from the event. It says nothing, so the window lies wholly on the other side.
double LevelStatistics::least_error(const std::function<bool(double)> &event) const
{
  const auto is_censored = [&](double value) {
    return event(std::nextafter(value, -HUGE_VAL)) != event(std::nextafter(value, HUGE_VAL));
  };
  const double sides =
      std::any_of(coarsest.values.begin(), coarsest.values.end(), is_censored) ? 1 : 2;
  double variance = 0;
  for (const auto &[fine, coarse] : pairs) {
    double sum = 0, count = 0;
    for (std::size_t i = 0; i < fine.values.size(); ++i)
      if (!is_censored(fine.values[i]) || !is_censored(coarse.values[i])) {
        sum += std::abs(fine.values[i] - coarse.values[i]);
        ++count;
      }
    const double reach = count > 0 ? sum / count / sides : HUGE_VAL;
    Values is_near;
    for (const double value : coarsest.values)
      is_near.push_back(!is_censored(value) && event(value - reach) != event(value + reach) ? 1
                                                                                            : 0);
    variance += WeightedEstimator(n_shifts, false, coarsest.weights).mean(is_near).value /
                static_cast<double>(fine.values.size());
  }
  return std::sqrt(variance);
}
} // namespace oncoqmc
