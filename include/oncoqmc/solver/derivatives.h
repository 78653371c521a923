#pragma once

#include <oncoqmc/solver/trajectory.h>

namespace oncoqmc {
// Derivatives of the discrete problem: both retrace the operations of a recorded trajectory, and
// are exact to the solver's tolerance. Both are collective over the mesh's parts.

/// Is shown the state and its change.
using TangentObserver =
    std::function<void(std::size_t moment, const Views &state, const Views &change)>;

/// Follows a change of the fields through time, and shows it at the `wanted` moments.
StepFailure solve_tangent(Trajectory &trajectory, const FieldVariation &change,
                          const std::vector<bool> &wanted, const TangentObserver &observe);

/// Adds a number's derivatives by the state at a moment.
using AdjointSource =
    std::function<void(std::size_t moment, const Views &state, const ByViews &derivatives)>;

struct AdjointGoals;

/// This part's share of the derivatives of a number.
struct Sensitivities {
  static Sensitivities zero(const AdjointGoals &goals, const TreatmentPlan &plan,
                            std::size_t n_vertices);

  /// The chain rule, from a derivative by the Gy that a vertex gets in one of the plan's fractions.
  void add_by_local_dose(const TreatmentPlan &plan, std::size_t fraction, Index vertex,
                         const Lanes &by_local_dose);

  FieldVariation fields;
  std::array<LaneVector, n_fields> by_log_coefficient; ///< By a relative change at one vertex.

  // Only if the goals are `by_doses`:
  std::vector<Lanes> by_radiation_dose, by_drug_dose;
  LaneVector by_dose_map; ///< By the plan's later map, if it has one.
  LaneVector by_log_dose; ///< By a relative change of all fractions at one vertex.
};

/// Which of the Sensitivities are needed.
struct AdjointGoals {
  static AdjointGoals all() { return {true, true}; }

  /// Nothing else, which lets the adjoint end there.
  static AdjointGoals doses_from(double day) { return {false, true, day}; }

  bool by_fields = true, by_doses = false;
  double from_day = -HUGE_VAL;
  std::array<bool, n_inputs> factor_varies = {}; ///< A Linearization sets these by the prior.
};

/// The sensitivities of a number that depends on the states at the `wanted` moments.
StepFailure solve_adjoint(Trajectory &trajectory, const std::vector<bool> &wanted,
                          const AdjointSource &source, const AdjointGoals &goals,
                          Sensitivities &result);
} // namespace oncoqmc
