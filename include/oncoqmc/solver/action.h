#pragma once

#include <oncoqmc/solver/coefficient_derivatives.h>

namespace oncoqmc {
struct ForwardPass;
struct TangentPass;
struct AdjointPass;

/// What one kind of Operation does to the state, with the derivative of that and its transpose.
/// Each is a file in source/solver/actions. A *pass* goes through the operations of a scenario, and
/// calls one of these methods for each, with the operation's index.
class Action {
public:
  static const Action &of(const Operation &operation);

  virtual ~Action() = default;

  virtual StepFailure apply(ForwardPass &pass, std::size_t index) const = 0;
  virtual StepFailure apply_tangent(TangentPass &pass, std::size_t index) const = 0;
  virtual StepFailure apply_transpose(AdjointPass &pass, std::size_t index) const = 0;
};

namespace actions {
extern const Action &start, &jump, &solve, &observe, &restart, &surgery, &branch, &rejoin;
} // namespace actions

// Many actions merely multiply the state by a factor. That would take a trip through the memory of
// its own, so each pass lets such factors wait as `pending`, until an action that makes one anyway.

/// Takes the state through time.
struct ForwardPass {
  ForwardPass(TimeStepper &stepper, const PerPack<PackObserver> &observers);

  const Operation &operation(std::size_t index) const { return stepper.operations()[index]; }

  /// Makes the engine's state the true one.
  void apply_pending();

  /// Replaces each pack's state by `change(pack, pending factor, u)`.
  template <typename Function>
  void replace_state(const Function &change)
  {
    PerPack<NodalLanes> changed;
    for (unsigned pack = 0; pack < pending.size(); ++pack)
      changed.push_back(change(stepper.packs[pack], std::exchange(pending[pack], everywhere(1)),
                               engine.state(pack)));
    engine.set_state(changed);
  }

  TimeStepper &stepper;
  Engine &engine;
  const PerPack<PackObserver> &observers;
  PerPack<NodalLanes> pending;
  PerPack<std::vector<Lanes>> totals; ///< At each moment so far, if an observer wants them.

  // From before a side step.
  std::any saved_state;
  PerPack<NodalLanes> saved_pending;
};

/// What the passes of both derivatives have. They follow the trajectory of one pack, and leave out
/// its side steps.
struct LinearPass {
  LinearPass(Trajectory &trajectory, const std::vector<bool> &wanted);

  const Operation &operation(std::size_t index) const { return stepper.operations()[index]; }

  /// Calls a function for each vertex at which the recalled state is not 0.
  template <typename Function>
  void for_each_vertex(const Function &visit) const
  {
    for (const auto &[first, last] : linear.support())
      for (Index vertex = first; vertex < last; ++vertex)
        visit(vertex);
  }

  CoefficientDerivatives derivatives_of_coefficient(unsigned field, const Operation &solve) const
  {
    return {field, pack.coefficient(field, solve), solve.is_before_day_0()};
  }

  /// Makes the engine linearise a solve, and hands that the pending factor.
  Losses prepare_solve(std::size_t index);

  Trajectory &trajectory;
  TimeStepper &stepper;
  const PackInputs &pack;
  LinearEngine &linear;
  const std::vector<bool> &wanted; ///< For each moment.
  NodalLanes pending = everywhere(1);
  const Operation *last_solve = nullptr; ///< That this pass has met.
  std::array<LaneVector, 2> scratch;
};

/// Takes a change of the state through time. Both it and the recalled state lack the pending
/// factor.
struct TangentPass : LinearPass {
  /// How much the change adds to an operation's strength, as TreatmentEffects defines that.
  NodalLanes change_of_strength(const Operation &operation) const;

  /// Adds what a change of some number does to the state, which has these slopes by that number.
  void add(const NodalLanes &slopes, const Lanes &change_of_number);

  const FieldVariation &change;
  const TangentObserver &observe;
};

/// Takes a number's derivatives by the state back through time, and on the way adds up those by the
/// coefficients and the doses. The engine's adjoint lacks the pending factor.
struct AdjointPass : LinearPass {
  /// The derivative by a number by which the present state has these slopes.
  Lanes derivative_through(const NodalLanes &slopes) const;

  /// The factor between the recalled state and the state after an operation.
  NodalLanes jumps_up_to(std::size_t index) const;

  /// Whether any goal depends on the strength of an effect.
  bool needs_strength(const Effect &effect) const;

  /// The chain rule, from `by_strength` to what an operation's strength depends on.
  void credit_treatment(const Operation &operation);

  /// The same for the derivatives by a coefficient, which the engine has added up for as long as
  /// that was the one of the last solve.
  void credit_coefficient(unsigned field);

  const AdjointGoals &goals;
  const AdjointSource &source;
  Sensitivities &result;
  LaneVector by_strength = {};
};

/// factor * values, in `scratch` unless the factor is 1. Both vectors may be the same.
const LaneVector &scaled(const NodalLanes &factor, const LaneVector &values, LaneVector &scratch);
} // namespace oncoqmc
