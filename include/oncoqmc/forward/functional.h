#pragma once

#include <oncoqmc/base/simd.h>

namespace oncoqmc {
/// A number from a sample's states, with its derivative: a sum of terms over the moments of a
/// scenario and over the parts of the mesh. A quantity and a misfit to scans are functionals.
class Functional {
public:
  virtual ~Functional() = default;

  virtual bool depends_on(std::size_t moment) const = 0;

  /// This part's term at a moment, for each lane.
  virtual Lanes term(std::size_t moment, const LaneVector &u) const = 0;

  /// Adds that term's derivatives by the nodal values.
  virtual void add_derivatives(std::size_t moment, const LaneVector &u,
                               LaneVector &derivatives) const = 0;
};

/// The sum over the moments of a weight times the integral of u.
class WeightedIntegral : public Functional {
public:
  WeightedIntegral(const std::vector<double> &masses, std::vector<double> weights)
      : masses(masses), weights(std::move(weights))
  {
  }

  bool depends_on(std::size_t moment) const override { return weights[moment] != 0; }

  Lanes term(std::size_t moment, const LaneVector &u) const override
  {
    Lanes sum = {};
    for (std::size_t i = 0; i < u.size(); ++i)
      sum += masses[i] * u[i];
    return weights[moment] * sum;
  }

  void add_derivatives(std::size_t moment, const LaneVector & /*u*/,
                       LaneVector &derivatives) const override
  {
    for (std::size_t i = 0; i < derivatives.size(); ++i)
      derivatives[i] += Lanes::all(weights[moment] * masses[i]);
  }

private:
  const std::vector<double> &masses;
  std::vector<double> weights;
};
} // namespace oncoqmc
