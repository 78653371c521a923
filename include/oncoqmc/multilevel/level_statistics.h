#pragma once

#include <oncoqmc/sampling/estimator.h>

#include <functional>

namespace oncoqmc {
/// Statistics of a multilevel table that depend on few of its samples.
///
/// A fine level has few points, and often none whose two solves lie on either side of a quantile or
/// a limit. The signed weights would then leave the coarse level's value, with no error to show for
/// it.
class LevelStatistics {
public:
  using Values = WeightedEstimator::Values;

  /// `counts` has each term's number of points, coarsest first.
  LevelStatistics(const Values &values, const Values &weights,
                  const std::vector<std::size_t> &counts, std::uint64_t n_shifts);

  /// The coarsest level's, each moved as far as the quantiles of the finer ones' samples differ.
  void set_quantiles(Description &description) const;
  Estimate worst_mean() const;

  /// The least standard error of a probability: from the share of the samples that a finer level
  /// may take across the event's border.
  double least_error(const std::function<bool(double)> &event) const;

private:
  struct Side {
    Values values, weights;
    /// The mean of the quantile function around a probability, with a Gaussian kernel.
    double smoothed_quantile(double probability, double width, Values *shares = nullptr) const;
  };
  Estimate corrected(Estimate estimate, double probability) const;

  std::uint64_t n_shifts;
  Side coarsest;
  std::vector<std::pair<Side, Side>> pairs; ///< A level, and the next coarser one.
};
} // namespace oncoqmc
