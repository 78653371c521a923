#pragma once

#include <oncoqmc/solver/pack_solver.h>
#include <oncoqmc/solver/systems/system_trajectory.h>

namespace oncoqmc {
/// Solves one pack of a model with Equations, with steps as short as each sample needs. Its
/// derivatives are those of the discrete scheme.
class SystemSolver : public PackSolver {
public:
  SystemSolver(SystemWorkspace &workspace, const Scenario &scenario, PackInputs pack)
      : stepper(workspace, scenario, std::move(pack))
  {
  }

  StepFailure run(const NewObserver &new_observer, unsigned most_halvings) override
  {
    return until_steps_hold([&] { return stepper.run(new_observer()); }, most_halvings);
  }

  StepFailure record(const NewObserver &new_observer, double most_bytes) override
  {
    trajectory = std::make_unique<SystemTrajectory>(stepper, most_bytes);
    return until_steps_hold([&] { return trajectory->record(new_observer()); },
                            stepper.sources.scenario.grid.most_halvings());
  }

  StepFailure tangent(const FieldVariation &change, const std::vector<bool> &wanted,
                      const TangentObserver &observe) override;
  StepFailure adjoint(const std::vector<bool> &wanted, const AdjointSource &source,
                      const AdjointGoals &goals, Sensitivities &result) override;

  Halvings halvings() const override { return stepper.control.halvings; }
  std::string cause_of_halvings(unsigned lane) const override
  {
    return stepper.control.cause(lane);
  }

private:
  StepFailure until_steps_hold(const std::function<StepFailure()> &attempt, unsigned most_halvings)
  {
    StepFailure failure = attempt();
    for (; stepper.control.needs_shorter_steps(); failure = attempt())
      if (StepFailure hopeless = stepper.control.shorten_steps(most_halvings))
        return hopeless;
    return failure;
  }

  SystemStepper stepper;
  std::unique_ptr<SystemTrajectory> trajectory;
};
} // namespace oncoqmc
