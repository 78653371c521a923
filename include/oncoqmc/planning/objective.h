#pragma once

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/planning/plan_space.h>
#include <oncoqmc/setup/levels.h>

namespace oncoqmc {
/// The mean of the largest 5% of weighted outcomes, made smooth.
///
/// That mean is the least, over t, of t + E[max(outcome - t, 0)] / 0.05 (Rockafellar and Uryasev).
/// The corner of the maximum is rounded over the width `rounding`, so that an outcome enters the
/// tail gradually, and the result has derivatives.
struct SmoothTail {
  SmoothTail(const Vector &outcomes, const Vector &weights, double rounding);

  double mean;
  Vector shares; ///< The derivative of the mean by each outcome. They add up to 1.
};

/// The risk of a design, estimated on a fixed lattice. Methods are collective over the world.
class Objective {
public:
  /// The points have shifts of their own for each `draw`, and none of those of the study.
  Objective(const PlanSpace &space, const Forecaster &forecaster, std::uint64_t n_samples,
            std::uint64_t draw);

  /// The same samples and weights, solved on a level that must outlive this.
  Objective(const Objective &of_study, Level &level);

  Vector risks(const std::vector<Design> &designs) const;
  /// One with its slopes, from an adjoint solve for each sample that counts.
  Outcome risk_with_slopes(const Design &design) const;

private:
  bool is_mean() const;
  Scenario scenario_of(const Design &design) const;
  /// For each design, the quantity of each sample.
  std::vector<Vector> outcomes(const std::vector<Design> &designs) const;
  /// The sum over the samples of `shares` times their quantity and its slopes.
  Outcome weighted_sum(const Vector &shares, const Design &design, const Scenario &scenario) const;
  Samples pack_of(const std::size_t *numbers, unsigned count) const;

  const PlanSpace &space;
  const StudyInputs &inputs; ///< On the mesh of the model, like the maps.
  ForwardModel &model;
  MapSpace maps;
  std::vector<Vector> samples;
  Vector weights;      ///< They add up to 1.
  double rounding = 0; ///< Of the tail.
};
} // namespace oncoqmc
