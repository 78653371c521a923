#pragma once

#include <utility>
#include <vector>

namespace oncoqmc {
/// How a parameter is distributed: evenly on [-1/2, 1/2], or as a standard normal.
enum class Law { uniform, normal };

/// A parameter at the point where its distribution function has this value.
double from_probability(Law law, double probability);

/// A parameter as a function of a standard normal x, and that function's slope.
double from_normal(Law law, double x);
double slope_from_normal(Law law, double x);

/// The x that gives a parameter y.
double to_normal(Law law, double y);

/// Turns points of the unit cube into parameter vectors y, each with a weight. Weighted means over
/// evenly spread points then estimate expectations.
class Sampler {
public:
  virtual ~Sampler() = default;

  /// Writes y, and returns its weight.
  virtual double map(const double *point, double *y) const = 0;

  /// If not, every weight is 1.
  virtual bool has_weights() const { return false; }

  /// The parameter that a coordinate drives; or if it drives several, one of them.
  virtual std::size_t parameter_of(std::size_t coordinate) const { return coordinate; }

  /// What it took solves to find out. A checkpoint keeps this, so that a resumed run has it too.
  virtual std::vector<double> findings() const { return {}; }
};

/// Each coordinate gives one parameter.
class PriorSampler : public Sampler {
public:
  explicit PriorSampler(std::vector<Law> laws) : laws(std::move(laws)) {}

  double map(const double *point, double *y) const override;

private:
  std::vector<Law> laws;
};
} // namespace oncoqmc
