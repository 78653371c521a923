#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace oncoqmc {
/// A number with its sampling error.
struct Estimate {
  double value = 0, standard_error = 0;
};

struct Description {
  Estimate mean;
  double standard_deviation = 0;
  double half_width = 0; ///< Of the Student-t 95% interval of the mean.
  Estimate q05, q50, q95;
};

struct ConvergenceRow {
  std::uint64_t points, solves;
  Estimate mean;
};

/// Statistics of values that are listed in the order of a PointSet's samples.
class WeightedEstimator {
public:
  using Values = std::vector<double>;

  /// If the samples are `independent` (Monte Carlo), error bars use each of them. Otherwise they
  /// use the spread between the shifts: the paper's equation (5.1).
  ///
  /// With `weights`, one for each sample, a mean is sum(w f) / sum(w). Its error bar is that of
  /// the mean of w (f - mean), to which the ratio's error is equal to first order.
  WeightedEstimator(std::uint64_t n_shifts, bool independent, Values weights = {})
      : n_shifts(n_shifts), independent(independent), weights(std::move(weights))
  {
  }

  Estimate mean(const Values &values) const { return mean_of_first(values, values.size()); }
  Description describe(const Values &values) const;

  /// Half the 95% interval of an estimate from `n_samples` samples.
  double half_width(const Estimate &estimate, std::size_t n_samples) const;

  /// The probability that a value is above `limit`.
  Estimate probability_above(const Values &values, double limit) const;

  /// The mean of the largest 5% of the values.
  Estimate worst_mean(const Values &values) const;

  /// Terms whose mean that is.
  Values tail_terms(const Values &values) const;

  /// The mean at 1, 2, 4, ... points for each shift.
  std::vector<ConvergenceRow> convergence(const Values &values) const;

  /// (sum w)^2 / (n sum w^2): the share of the samples that equal weights would need.
  double effective_fraction() const;

private:
  class Distribution;

  Estimate plain_mean(const Values &values, std::size_t count) const;
  Estimate mean_of_first(const Values &values, std::size_t count) const;
  double standard_deviation(const Values &values) const;
  Estimate quantile(const Values &values, const Distribution &distribution, double level) const;

  std::uint64_t n_shifts;
  bool independent;
  Values weights;
};

/// The slope of log y against log x by least squares, from the pairs with y > 0.
std::optional<double> fit_power(const std::vector<double> &x, const std::vector<double> &y);

/// The power of the point count with which the standard error falls.
std::optional<double> fit_rate(const std::vector<ConvergenceRow> &rows);
} // namespace oncoqmc
