#include <oncoqmc/base/interruption.h>
#include <oncoqmc/solver/action.h>

namespace oncoqmc {
namespace {
/// One implicit stage of diffusion, growth and death, which the engine solves: see StageProblem.
class Solve : public Action {
  StepFailure apply(ForwardPass &pass, std::size_t index) const override
  {
    InterruptionCheck::throw_if_stopped_and_alone();
    const Operation &solve = pass.operation(index);
    pass.stepper.set_coefficients(solve);
    PerPack<Losses> losses;
    for (unsigned pack = 0; pack < pass.pending.size(); ++pack)
      losses.push_back({std::exchange(pass.pending[pack], everywhere(1)),
                        pass.stepper.packs[pack].effects.rate(solve)});
    return no_convergence(pass.engine.solve(pass.stepper.problem(index), losses), solve.stage.time);
  }

  StepFailure apply_tangent(TangentPass &pass, std::size_t index) const override
  {
    const Operation &solve = pass.operation(index), *earlier = pass.last_solve;
    const Losses losses = pass.prepare_solve(index);
    for (unsigned field = 0; field < n_fields; ++field)
      if (pass.pack.coefficient_differs(field, earlier, solve)) {
        pass.derivatives_of_coefficient(field, solve).push_forward(pass.change, pass.scratch[0]);
        pass.linear.set_coefficient_change(field, pass.scratch[0]);
      }
    const LaneSet failed = pass.linear.solve_tangent(pass.stepper.problem(index), losses,
                                                     pass.change_of_strength(solve));
    return no_convergence(failed, solve.stage.time);
  }

  StepFailure apply_transpose(AdjointPass &pass, std::size_t index) const override
  {
    const Operation &solve = pass.operation(index), *later = pass.last_solve;
    for (unsigned field = 0; field < n_fields; ++field)
      if (pass.pack.coefficient_differs(field, later, solve))
        pass.credit_coefficient(field);

    const bool treats = pass.needs_strength(solve.effect);
    if (treats)
      pass.by_strength.resize(pass.linear.adjoint().size());
    const LaneSet failed = pass.linear.solve_adjoint(
        pass.stepper.problem(index), pass.prepare_solve(index),
        later ? later->stage.extrapolation : 0, treats ? &pass.by_strength : nullptr);
    if (treats)
      pass.credit_treatment(solve);
    return no_convergence(failed, solve.stage.time);
  }
};
} // namespace

const Action &actions::solve = Solve();
} // namespace oncoqmc
