#pragma once

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/planning/plan_space.h>

namespace oncoqmc {
/// The risk of a plan, estimated on a fixed lattice. Methods are collective over the world.
class Objective {
public:
  /// The points have shifts of their own for each `draw`, and none of those of the study.
  Objective(const PlanSpace &space, const Forecaster &prepared, std::uint64_t n_samples,
            std::uint64_t draw);

  enum class Derivatives { none, by_amounts, by_knots };

  /// The value, and then its derivatives: by the doses and then the drugs, or by the knots.
  Vector operator()(const TreatmentPlan &plan, Derivatives derivatives) const;

private:
  /// The sum, over the samples that have a share, of that times their value and derivatives.
  Vector sum_with(const Vector &shares, const Scenario &scenario, Derivatives derivatives) const;
  Vector values(const Scenario &scenario) const;
  Samples pack_of(const std::size_t *numbers, unsigned count) const;

  const PlanSpace &space;
  ForwardModel &model;
  std::vector<Vector> samples;
  Vector weights;      ///< They add up to 1.
  double rounding = 0; ///< Over so much of the quantity, a sample enters the tail smoothly.
};
} // namespace oncoqmc
