#pragma once

#include <oncoqmc/sampling/estimator.h>

namespace oncoqmc {
/// The estimator for one sequence of samples, listed in the order of their PointSet.
class WeightedEstimator : public Estimator {
public:
  /// If the samples are `independent` (Monte Carlo), error bars use each of them. Otherwise they
  /// use the spread between the shifts: the paper's equation (5.1).
  ///
  /// With `weights`, one for each sample, a mean is sum(w f) / sum(w). Its error bar is that of
  /// the mean of w (f - mean), to which the ratio's error is equal to first order.
  WeightedEstimator(std::uint64_t n_shifts, bool independent, Values weights = {})
      : n_shifts(n_shifts), independent(independent), weights(std::move(weights))
  {
  }

  /// With fewer values than there are weights, this is the mean of the first samples.
  Estimate mean(const Values &values) const override
  {
    return mean_of_first(values, values.size());
  }
  Description describe(const Values &values) const override;
  Estimate quantile(const Values &values, double level) const override;
  Estimate probability(const Values &values, const Event &event) const override;
  Estimate worst_mean(const Values &values) const override { return mean(tail_terms(values)); }
  PairableEstimate pairable_mean(const Values &values) const override;
  PairableEstimate pairable_worst_mean(const Values &values) const override
  {
    return pairable_mean(tail_terms(values));
  }
  double half_width(const Estimate &estimate, std::size_t n_samples) const override;
  std::vector<ConvergenceRow> convergence(const Values &values) const override;
  double effective_fraction() const override;
  WeightedValues distribution(const Values &values) const override { return {values, weights}; }

  double standard_deviation(const Values &values) const;
  Estimate probability_above(const Values &values, double limit) const
  {
    return probability(values, [limit](double value) { return value > limit; });
  }

private:
  class Distribution;

  Estimate plain_mean(const Values &values, std::size_t count) const;
  Estimate mean_of_first(const Values &values, std::size_t count) const;
  Estimate quantile(const Values &values, const Distribution &sorted, double level) const;
  /// Terms whose mean is that of the worst outcomes.
  Values tail_terms(const Values &values) const;

  std::uint64_t n_shifts;
  bool independent;
  Values weights;
};
} // namespace oncoqmc
