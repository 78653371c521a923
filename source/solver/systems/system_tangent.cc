#include <oncoqmc/solver/systems/system_solver.h>

namespace oncoqmc {
namespace {
/// Takes a change of the species through time. Each method is the derivative of the SystemStepper's
/// of the same name, at the states that the trajectory has recalled.
class SystemTangent {
public:
  SystemTangent(SystemTrajectory &trajectory, const FieldVariation &change)
      : before(trajectory.before), after(trajectory.after), stepper(trajectory.stepper),
        workspace(stepper.workspace), change(change), changes(stepper.start_derivative())
  {
  }

  void apply_function(const Occasion &now)
  {
    Program &function = bind(stepper.function_of(now, operands_of(before.species)), now, before);
    for (const auto &block : after.awake) {
      function.run(block.first, block.count);
      for (unsigned s = 0; s < changes.size(); ++s)
        workspace.kernels.replace(function.output(s), changes[s].from(block.first),
                                  now.operation->kind == Operation::Kind::jump ? 1 : 0, 0,
                                  block.count);
    }
  }

  StepFailure take_stage(const Occasion &now)
  {
    const Operation &solve = *now.operation;
    set_diffusivities(now);
    const BlockKernels::Weights weights = SystemStepper::weights_of(
        solve, last_stage ? last_stage->operation->stage.length : HUGE_VAL);
    last_stage = &now;

    Program &reactions = bind(workspace.reactions, now, before);
    for (const auto &block : after.awake) {
      reactions.run(block.first, block.count);
      for (unsigned s = 0; s < changes.size(); ++s)
        workspace.kernels.start_stage(weights, reactions.output(s), changes[s].from(block.first), 0,
                                      block.count);
    }
    LaneSet failed;
    for (auto &[s, diffusion] : workspace.diffusion)
      failed |= diffusion.solver->solve_tangent(stepper.diffusion_stage(solve, s), after.species[s],
                                                changes[s], after.awake);
    return no_convergence(failed, solve.end);
  }

  void observe(const Occasion &now, const TangentObserver &observer)
  {
    std::map<ViewNumber, LaneVector> computed;
    const Views changes_of_views([&](ViewNumber view) -> const LaneVector & {
      if (const std::optional<unsigned> s = workspace.species_in(view))
        return changes[*s].values;
      if (computed.count(view) == 0)
        workspace.write_everywhere(bind(workspace.views[view], now, after), computed[view]);
      return computed[view];
    });
    observer(now.operation->moment, stepper.views_of(now, after.pointers()), changes_of_views);
  }

private:
  Program &bind(PointwiseFunction &function, const Occasion &now,
                const SystemTrajectory::Recalled &state)
  {
    return workspace.inputs.bind_tangent(function, now, operands_of(state.species),
                                         operands_of(changes), change);
  }

  void set_diffusivities(const Occasion &now)
  {
    stepper.set_diffusivities(now, operands_of(before.species), after.awake);
    for (auto &[s, diffusion] : workspace.diffusion) {
      if (last_stage && !workspace.inputs.differs(diffusion.diffusivity, *last_stage, now))
        continue;
      const BlockSet &blocks = diffusion.depends_on_state ? after.awake : workspace.all_blocks;
      workspace.write(bind(diffusion.diffusivity, now, before), diffusion.terms, blocks,
                      diffusion.n_layers);
      diffusion.solver->set_diffusivity_change(diffusion.terms, blocks);
    }
  }

  const SystemTrajectory::Recalled &before, &after;
  SystemStepper &stepper;
  SystemWorkspace &workspace;
  const FieldVariation &change;
  std::vector<SpeciesState> changes;
  const Occasion *last_stage = nullptr;
};
} // namespace

StepFailure SystemSolver::tangent(const FieldVariation &change, const std::vector<bool> &wanted,
                                  const TangentObserver &observe)
{
  const FlushDenormals flush;
  SystemTangent pass(*trajectory, change);
  for (std::size_t index = 0; index < stepper.occasions.size(); ++index) {
    const Occasion &now = stepper.occasions[index];
    const Operation &operation = *now.operation;
    const bool is_observed = operation.kind == Operation::Kind::observe && wanted[operation.moment];
    if (operation.on_side_step || (SystemStepper::is_idle(operation) && !is_observed))
      continue;
    trajectory->recall(index);
    if (is_observed)
      pass.observe(now, observe);
    else if (operation.kind != Operation::Kind::solve)
      pass.apply_function(now);
    else if (StepFailure failure = pass.take_stage(now))
      return failure;
  }
  return {};
}
} // namespace oncoqmc
