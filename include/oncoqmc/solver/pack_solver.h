#pragma once

#include <oncoqmc/solver/derivatives.h>

namespace oncoqmc {
/// Solves one pack in double precision, and differentiates that. There is one kind for the
/// Fisher-KPP equation, and one for Equations. All methods are collective over the mesh's parts.
class PackSolver {
public:
  /// Makes the observer of each attempt.
  using NewObserver = std::function<PackObserver()>;

  virtual ~PackSolver() = default;

  /// From the start to the end time. A sample that needs more halvings of its steps fails.
  virtual StepFailure run(const NewObserver &new_observer, unsigned most_halvings) = 0;

  /// The same, and keeps the states for the derivatives, within a budget of memory. What an earlier
  /// solver kept in the same workspace is gone.
  virtual StepFailure record(const NewObserver &new_observer, double most_bytes) = 0;

  /// As solve_tangent() and solve_adjoint().
  virtual StepFailure tangent(const FieldVariation &change, const std::vector<bool> &wanted,
                              const TangentObserver &observe) = 0;
  virtual StepFailure adjoint(const std::vector<bool> &wanted, const AdjointSource &source,
                              const AdjointGoals &goals, Sensitivities &result) = 0;

  virtual Halvings halvings() const = 0;

  /// Why a lane's sample halved its steps, where that is not simply its proliferation.
  virtual std::string cause_of_halvings(unsigned /*lane*/) const { return ""; }
};

std::unique_ptr<PackSolver> make_fisher_kpp_solver(Engine &engine,
                                                   const Discretization &discretization,
                                                   const Scenario &scenario, PackInputs pack);
} // namespace oncoqmc
