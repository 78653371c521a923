#pragma once

#include <oncoqmc/model/scenario.h>
#include <oncoqmc/solver/discretization.h>
#include <oncoqmc/solver/views.h>

namespace oncoqmc {
/// A number from a sample's states, with its derivative: a sum of terms over the moments of a
/// scenario and over the parts of the mesh. A quantity and a misfit to scans are functionals.
class Functional {
public:
  virtual ~Functional() = default;

  virtual bool depends_on(std::size_t moment) const = 0;

  /// This part's term at a moment, for each lane.
  virtual Lanes term(std::size_t moment, const Views &state) const = 0;

  /// Adds that term's derivatives by the nodal values.
  virtual void add_derivatives(std::size_t moment, const Views &state,
                               const ByViews &derivatives) const = 0;
};

/// This part's share of the integral over the tissue that is left.
inline Lanes integral_of(const LaneVector &values, const Remnant &remnant)
{
  Lanes sum = {};
  for (std::size_t i = 0; i < values.size(); ++i)
    sum += remnant.masses[i] * values[i];
  return sum;
}

/// The sum over the moments of a weight times the integral of u.
class WeightedIntegral : public Functional {
public:
  WeightedIntegral(const Discretization &discretization, const Scenario &scenario,
                   std::vector<double> weights)
      : discretization(discretization), moments(scenario.moments), weights(std::move(weights))
  {
  }

  bool depends_on(std::size_t moment) const override { return weights[moment] != 0; }

  Lanes term(std::size_t moment, const Views &state) const override
  {
    return weights[moment] *
           integral_of(state[view_of_tumor], discretization.remnant_at(moments[moment]));
  }

  void add_derivatives(std::size_t moment, const Views & /*state*/,
                       const ByViews &by_state) const override
  {
    LaneVector &derivatives = by_state[view_of_tumor];
    const std::vector<double> &masses = discretization.remnant_at(moments[moment]).masses;
    for (std::size_t i = 0; i < derivatives.size(); ++i)
      derivatives[i] += Lanes::all(weights[moment] * masses[i]);
  }

private:
  const Discretization &discretization;
  std::vector<Moment> moments;
  std::vector<double> weights;
};
} // namespace oncoqmc
