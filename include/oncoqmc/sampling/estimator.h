#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace oncoqmc {
/// A number with its sampling error.
struct Estimate {
  double value = 0, standard_error = 0;
};

/// An estimate whose error is still split into independent parts, such as one for each shift. Two
/// estimates from the same samples err alike in each part, so their difference is far more precise
/// than either of them.
struct PairableEstimate {
  /// The standard error is the root of the sum of the parts' squares.
  Estimate estimate() const;
  /// Adds a multiple of another, part by part. A part that one of them lacks counts as 0.
  void add(const PairableEstimate &other, double factor = 1);
  PairableEstimate operator-(const PairableEstimate &other) const;

  double value;
  std::vector<double> errors;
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

/// The share of the outcomes that count as the worst.
constexpr double worst_share = 0.05;

/// Turns the values that a study's solves gave into statistics of the quantity.
///
/// An estimator knows how the solves were drawn: their shifts, their weights, and on which level of
/// a hierarchy each was solved. All statistics go through it, so nothing else needs to know. Each
/// method takes one value for each solve, in the order of the study's SampleTable.
class Estimator {
public:
  using Values = std::vector<double>;
  using Event = std::function<bool(double value)>;

  virtual ~Estimator() = default;

  virtual Estimate mean(const Values &values) const = 0;
  virtual Description describe(const Values &values) const = 0;
  /// The value below which the share `level` of the outcomes lies.
  virtual Estimate quantile(const Values &values, double level) const = 0;
  /// It lies in [0, 1].
  virtual Estimate probability(const Values &values, const Event &event) const = 0;
  /// The mean of the largest 5% of the outcomes.
  virtual Estimate worst_mean(const Values &values) const = 0;

  /// The same numbers as mean() and worst_mean(), for comparisons on common samples.
  virtual PairableEstimate pairable_mean(const Values &values) const = 0;
  virtual PairableEstimate pairable_worst_mean(const Values &values) const = 0;

  /// Half the 95% interval of an estimate from `n_samples` solves.
  virtual double half_width(const Estimate &estimate, std::size_t n_samples) const = 0;

  /// The mean at 1, 2, 4, ... points for each shift; empty where no such series exists.
  virtual std::vector<ConvergenceRow> convergence(const Values &values) const = 0;

  /// (sum w)^2 / (n sum w^2): the share of the samples that equal weights would need.
  virtual double effective_fraction() const = 0;

  /// Values that stand for the quantity's distribution, as a histogram needs them.
  struct WeightedValues {
    Values values;
    Values weights; ///< None is negative. Empty if all are equal.
  };
  virtual WeightedValues distribution(const Values &values) const = 0;
};

/// The slope of log y against log x by least squares, from the pairs with y > 0.
std::optional<double> fit_power(const std::vector<double> &x, const std::vector<double> &y);

/// The power of the point count with which the standard error falls.
std::optional<double> fit_rate(const std::vector<ConvergenceRow> &rows);
} // namespace oncoqmc
