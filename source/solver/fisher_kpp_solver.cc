#include <oncoqmc/solver/pack_solver.h>

namespace oncoqmc {
namespace {
class FisherKppSolver : public PackSolver {
public:
  FisherKppSolver(Engine &engine, const Discretization &discretization, const Scenario &scenario,
                  PackInputs pack)
      : stepper(engine, discretization, scenario, {std::move(pack)})
  {
  }

  StepFailure run(const NewObserver &new_observer, unsigned most_halvings) override
  {
    stepper.most_halvings = most_halvings;
    return stepper.run({new_observer()});
  }

  StepFailure record(const NewObserver &new_observer, double most_bytes) override
  {
    trajectory =
        std::make_unique<Trajectory>(stepper, most_bytes, stepper.discretization.part().comm);
    return trajectory->record(new_observer());
  }

  StepFailure tangent(const FieldVariation &change, const std::vector<bool> &wanted,
                      const TangentObserver &observe) override
  {
    return solve_tangent(*trajectory, change, wanted, observe);
  }

  StepFailure adjoint(const std::vector<bool> &wanted, const AdjointSource &source,
                      const AdjointGoals &goals, Sensitivities &result) override
  {
    return solve_adjoint(*trajectory, wanted, source, goals, result);
  }

  Halvings halvings() const override { return stepper.halvings(); }

private:
  TimeStepper stepper;
  std::unique_ptr<Trajectory> trajectory;
};
} // namespace

std::unique_ptr<PackSolver> make_fisher_kpp_solver(Engine &engine,
                                                   const Discretization &discretization,
                                                   const Scenario &scenario, PackInputs pack)
{
  return std::make_unique<FisherKppSolver>(engine, discretization, scenario, std::move(pack));
}
} // namespace oncoqmc
