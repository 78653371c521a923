#include <oncoqmc/solver/systems/system_solver.h>

namespace oncoqmc {
namespace {
/// Takes a number's derivatives by the species back through time, and on the way adds up those by
/// the inputs. Each method is the transpose of the tangent's of the same name.
class SystemAdjoint {
public:
  SystemAdjoint(SystemTrajectory &trajectory, const AdjointGoals &goals, Sensitivities &result)
      : before(trajectory.before), after(trajectory.after), stepper(trajectory.stepper),
        workspace(stepper.workspace), goals(goals), result(result),
        by_species(stepper.start_derivative()),
        by_outputs(workspace.n_species(), LaneVector(workspace.n_vertices()))
  {
  }

  void apply_function(const Occasion &now)
  {
    for (const auto &block : after.awake)
      for (unsigned s = 0; s < by_species.size(); ++s) {
        Lanes *by_values = &by_species[s].values[block.first];
        std::copy_n(by_values, block.count, &by_outputs[s][block.first]);
        std::fill_n(by_values, block.count, Lanes{});
      }
    add_derivatives(stepper.function_of(now, operands_of(before.species)), now, before,
                    operands_of(by_outputs), after.awake);
  }

  /// The stage before this one is `earlier`; null if there is none.
  StepFailure take_stage(const Occasion &now, const Occasion *earlier)
  {
    const Operation &solve = *now.operation;
    stepper.set_diffusivities(now, operands_of(before.species), after.awake);
    LaneSet failed;
    for (auto &[s, diffusion] : workspace.diffusion)
      failed |= diffusion.solver->solve_transpose(
          stepper.diffusion_stage(solve, s), after.species[s], by_species[s].values, after.awake);

    const BlockKernels::Weights weights = SystemStepper::weights_of(solve, HUGE_VAL);
    for (const auto &block : after.awake)
      for (unsigned s = 0; s < by_species.size(); ++s)
        workspace.kernels.start_stage_transposed(weights, by_species[s].from(block.first),
                                                 &by_outputs[s][block.first], block.count);
    add_derivatives(workspace.reactions, now, before, operands_of(by_outputs), after.awake);

    // A solver adds up the derivatives by its diffusivity over all stages that share it.
    for (auto &[s, diffusion] : workspace.diffusion)
      if (!earlier || workspace.inputs.differs(diffusion.diffusivity, *earlier, now)) {
        const BlockSet &blocks = diffusion.depends_on_state ? after.awake : workspace.all_blocks;
        diffusion.solver->take_derivatives(diffusion.terms, blocks);
        Operands by_layers;
        for (unsigned layer = 0; layer < diffusion.n_layers; ++layer)
          by_layers.push_back({diffusion.terms.data() + layer * workspace.n_vertices(), 1});
        add_derivatives(diffusion.diffusivity, now, before, by_layers, blocks);
      }
    return no_convergence(failed, solve.end);
  }

  void observe(const Occasion &now, const AdjointSource &source)
  {
    std::map<ViewNumber, LaneVector> by_computed;
    const ByViews by_views([&](ViewNumber view) -> LaneVector & {
      const std::optional<unsigned> s = workspace.species_in(view);
      return s ? by_species[*s].values
               : by_computed.try_emplace(view, workspace.n_vertices()).first->second;
    });
    source(now.operation->moment, stepper.views_of(now, after.pointers()), by_views);
    for (const auto &[view, by_view] : by_computed)
      add_derivatives(workspace.views[view], now, after, {operand_of(by_view)},
                      workspace.all_blocks);
  }

private:
  /// The chain rule, from the derivatives by a function's outputs to those by all that it reads.
  void add_derivatives(PointwiseFunction &function, const Occasion &now,
                       const SystemTrajectory::Recalled &state, const Operands &weights,
                       const BlockSet &blocks)
  {
    std::vector<LaneVector *> sums;
    for (const unsigned own : function.varying)
      sums.push_back(symbol::is_species(own)
                         ? &by_species[own - symbol::first_species].values
                         : &workspace.inputs.derivatives(own, now, goals, result));
    Program &transpose =
        workspace.inputs.bind_transpose(function, now, operands_of(state.species), weights);
    for (const auto &block : blocks) {
      transpose.run(block.first, block.count);
      for (std::size_t k = 0; k < sums.size(); ++k) {
        const std::size_t stride = sums[k]->size() > 1 ? 1 : 0;
        workspace.kernels.add(transpose.output(k), &(*sums[k])[block.first * stride], stride,
                              block.count);
      }
    }
  }

  const SystemTrajectory::Recalled &before, &after;
  SystemStepper &stepper;
  SystemWorkspace &workspace;
  const AdjointGoals &goals;
  Sensitivities &result;
  std::vector<SpeciesState> by_species;
  std::vector<LaneVector> by_outputs; ///< Of a function that has one for each species.
};

const Occasion *stage_before(std::size_t index, const std::vector<Occasion> &occasions)
{
  while (index-- > 0)
    if (const Operation &operation = *occasions[index].operation;
        operation.kind == Operation::Kind::solve && !operation.on_side_step)
      return &occasions[index];
  return nullptr;
}
} // namespace

StepFailure SystemSolver::adjoint(const std::vector<bool> &wanted, const AdjointSource &source,
                                  const AdjointGoals &goals, Sensitivities &result)
{
  using Kind = Operation::Kind;
  const FlushDenormals flush;
  const Scenario &scenario = stepper.sources.scenario;
  result = Sensitivities::zero(goals, scenario.plan, stepper.workspace.n_vertices());
  SystemAdjoint pass(*trajectory, goals, result);
  for (std::size_t index = stepper.occasions.size(); index-- > 0;) {
    const Occasion &now = stepper.occasions[index];
    const Operation &operation = *now.operation;
    const bool is_observed = operation.kind == Kind::observe && wanted[operation.moment];
    const bool is_wanted_dose = operation.kind == Kind::jump && goals.by_doses;
    if (operation.on_side_step ||
        (SystemStepper::is_idle(operation) && !is_observed && !is_wanted_dose))
      continue;
    if (operation.makes_state() && operation.end < goals.from_day - 2 * scenario.grid.tolerance)
      break;
    trajectory->recall(index);
    if (is_observed)
      pass.observe(now, source);
    else if (operation.kind != Kind::solve)
      pass.apply_function(now);
    else if (StepFailure failure = pass.take_stage(now, stage_before(index, stepper.occasions)))
      return failure;
  }
  stepper.workspace.inputs.credit_all(goals, result);
  return {};
}
} // namespace oncoqmc
