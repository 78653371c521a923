#include <oncoqmc/base/interruption.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/systems/lane_maxima.h>
#include <oncoqmc/solver/systems/system_stepper.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
using Kind = Operation::Kind;

double time_of(const Operation &operation, const Scenario &scenario)
{
  if (operation.kind == Kind::solve)
    return operation.stage.time;
  if (operation.effect.drug_part != Effect::DrugPart::none)
    return (operation.start + operation.end) / 2;
  const bool acts_at_end = scenario.plan.response.sampling == Response::Sampling::step_end;
  return acts_at_end ? operation.end : operation.start;
}
} // namespace

SystemStepper::SystemStepper(SystemWorkspace &workspace, const Scenario &scenario, PackInputs pack)
    : workspace(workspace), sources{workspace.discretization, scenario, std::move(pack)},
      control(workspace.equations.species), state(workspace.state), waker(workspace, scenario),
      parts(workspace.discretization.part().comm)
{
}

void SystemStepper::list_occasions()
{
  const Scenario &scenario = sources.scenario;
  const bool is_halved = control.halvings != Halvings{};
  if (is_halved)
    halved_operations = scenario.operations_with(control.halvings);
  occasions.clear();
  unsigned n_surgeries = 0;
  for (const Operation &operation : is_halved ? halved_operations : scenario.operations) {
    n_surgeries = std::max(n_surgeries, operation.n_surgeries);
    occasions.push_back({&operation, std::max(time_of(operation, scenario), 0.0), n_surgeries});
  }
}

// Other packs may have used it meanwhile.
void SystemStepper::take_over_workspace()
{
  workspace.inputs.start(sources);
  diffusivity_since.clear();
}

std::vector<SpeciesState> SystemStepper::start_derivative()
{
  take_over_workspace();
  for (auto &[s, diffusion] : workspace.diffusion) {
    diffusion.solver->start_derivative();
    diffusion.terms.assign(diffusion.values.size(), {});
  }
  std::vector<SpeciesState> unknowns(workspace.n_species());
  for (SpeciesState &species : unknowns)
    species.reset(workspace.n_vertices(), sources.scenario.grid.scheme);
  return unknowns;
}

StepFailure SystemStepper::run(const PackObserver &observer, const StateCallback &on_new_state)
{
  const FlushDenormals flush;
  list_occasions();
  take_over_workspace();
  SystemState before_side_step;
  std::vector<Lanes> totals;
  for (std::size_t index = 0; index < occasions.size(); ++index) {
    const Occasion &now = occasions[index];
    const Operation &operation = *now.operation;
    if (operation.kind == Kind::branch)
      before_side_step = state;
    else if (operation.kind == Kind::rejoin)
      state = before_side_step;
    else if (StepFailure failure =
                 operation.kind == Kind::observe ? observe(now, observer, totals) : apply(now))
      return failure;
    if (on_new_state && !is_idle(operation) && !operation.on_side_step)
      on_new_state(index);
  }

  if (observer.on_totals)
    observer.on_totals(totals);
  if (observer.on_final_state)
    observer.on_final_state(present_views(occasions.back()));
  return {};
}

void SystemStepper::replay(std::size_t first, std::size_t end, const StateCallback &on_new_state)
{
  for (std::size_t index = first; index < end; ++index)
    if (const Operation &operation = *occasions[index].operation;
        !is_idle(operation) && !operation.on_side_step) {
      apply(occasions[index]); // It has succeeded before.
      on_new_state(index);
    }
}

bool SystemStepper::is_idle(const Operation &operation)
{
  constexpr double trace_of_drug = 1e-20;
  if (operation.kind == Kind::jump)
    return operation.effect.fractions.empty() && operation.effect.drug < trace_of_drug;
  return !operation.makes_state();
}

StepFailure SystemStepper::apply(const Occasion &now)
{
  if (is_idle(*now.operation))
    return {};
  if (now.operation->kind == Kind::start)
    return start(now);
  return now.operation->kind == Kind::solve ? take_stage(now) : apply_function(now);
}

StepFailure SystemStepper::start(const Occasion &now)
{
  state.species.resize(workspace.n_species());
  for (SpeciesState &species : state.species)
    species.reset(workspace.n_vertices(), sources.scenario.grid.scheme);
  state.distances.assign(workspace.n_species(), std::vector<Lanes>(workspace.all_blocks.size()));
  state.last_length = HUGE_VAL;

  waker.put_to_sleep();
  if (StepFailure failure = apply_function(now))
    return failure;
  allow_for_negative_start(); // By the model's own start, since a given one has undershoots.
  if (!sources.pack.given.state.empty())
    take_given_state();
  waker.estimate_growth_of_tails(occasions);
  waker.wake_what_matters(now.operation->start);
  return {};
}

void SystemStepper::take_given_state()
{
  for (unsigned s = 0; s < workspace.n_species(); ++s) {
    const NodalLanes &values = sources.pack.given.state[s];
    const Operand given = {values.data(), values.stride()};
    for (const auto &block : workspace.all_blocks)
      state.distances[s][block.number] =
          workspace.kernels.replace(given.from(block.first), state.species[s].from(block.first), 0,
                                    workspace.rest.value(s), block.count);
  }
  waker.put_to_sleep();
}

// Cutting undershoots off at 0 would change a model that starts below it. One such species may take
// others there too, so the sample loses the cut for all.
void SystemStepper::allow_for_negative_start()
{
  Lanes depth = {};
  for (unsigned s = 0; s < workspace.n_species(); ++s)
    if (workspace.formulas.stays_positive[s])
      for (const Lanes &value : state.species[s].values)
        depth = in_each_lane([](double a, double b) { return std::max(a, -b); }, depth, value);
  sources.least_value = in_each_lane([](double below) { return below > 0 ? -HUGE_VAL : 0; },
                                     reduce(depth, MPI_MAX, parts));
  workspace.inputs.forget(symbol::least_value);
}

std::vector<Lanes> SystemStepper::largest_distances() const
{
  std::vector<Lanes> largest(workspace.n_species());
  for (unsigned s = 0; s < largest.size(); ++s)
    for (const Lanes &distance : state.distances[s])
      raise_to(largest[s], distance);
  take_largest_of_parts(largest, parts);
  return largest;
}

StepFailure SystemStepper::require_finite(const std::vector<Lanes> &distances,
                                          const Occasion &now) const
{
  constexpr double largest = 1e100;
  const Kind kind = now.operation->kind;
  const char *key = kind == Kind::solve  ? "Reactions"
                    : kind == Kind::jump ? "Radiosensitivities or Chemosensitivities"
                                         : "Initial values";
  for (unsigned s = 0; s < distances.size(); ++s)
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      if (distances[s][lane] < largest)
        continue;
      const std::string &name = workspace.equations.species[s];
      const double time = now.operation->start;
      if (std::isfinite(distances[s][lane]))
        return {{lane, format("{} blows up: it passes {:g} at t = {:.4g}.\n  Check its formula in "
                              "Equations/{}.",
                              name, largest, time, key)}};
      if (kind == Kind::jump)
        return {{lane, format("a sensitivity of {} is negative or no number at t = {:.4g}.\n  "
                              "Check Equations/{}.",
                              name, time, key)}};
      return {{lane, format("{0} leaves the real numbers at t = {1:.4g}.\n  Its formula in "
                            "Equations/{2} divides by 0, overflows, or takes a root, power or "
                            "logarithm of too small a number. Guard that, as in log({0} + 0.001).",
                            name, time, key)}};
    }
  return {};
}

PointwiseFunction &SystemStepper::function_of(const Occasion &now, const Operands &before)
{
  if (now.operation->kind == Kind::restart) {
    Program &tumor = workspace.inputs.bind_values(workspace.views[view_of_tumor], now, before);
    workspace.write_everywhere(tumor, sources.u_before_restart);
  }
  return workspace.function_of(*now.operation, sources);
}

StepFailure SystemStepper::apply_function(const Occasion &now)
{
  const Operands before = operands_of(state.species);
  Program &function = workspace.inputs.bind_values(function_of(now, before), now, before);
  const bool is_dose = now.operation->kind == Kind::jump;
  const auto apply_to = [&](const BlockSet::Block &block) {
    function.run(block.first, block.count);
    for (unsigned s = 0; s < workspace.n_species(); ++s)
      state.distances[s][block.number] =
          workspace.kernels.replace(function.output(s), state.species[s].from(block.first),
                                    is_dose ? 1 : 0, workspace.rest.value(s), block.count);
  };

  // What was negligible beside the old peak need not be after a dose, and must then get it too.
  if (is_dose)
    waker.for_each_awake(now.operation->start, apply_to);
  else
    std::for_each(workspace.all_blocks.begin(), workspace.all_blocks.end(), apply_to);
  if (!is_dose && now.operation->kind != Kind::start)
    waker.wake_what_matters(now.operation->start);
  return require_finite(largest_distances(), now);
}

StepFailure SystemStepper::set_diffusivities(const Occasion &now, const Operands &species,
                                             const BlockSet &awake)
{
  for (auto &[s, diffusion] : workspace.diffusion) {
    const auto since = diffusivity_since.find(s);
    const bool has_one = since != diffusivity_since.end();
    if (has_one && !workspace.inputs.differs(diffusion.diffusivity, since->second, now))
      continue;
    const bool is_local =
        has_one && diffusion.depends_on_state && since->second.n_surgeries == now.n_surgeries;
    const BlockSet &changed = is_local ? awake : workspace.all_blocks;
    diffusivity_since[s] = now;

    Program &program = workspace.inputs.bind_values(diffusion.checked_diffusivity, now, species);
    std::vector<Lanes> extremes(2); // The largest value, and the largest below 0.
    for (const auto &block : changed) {
      program.run(block.first, block.count);
      workspace.copy_layers(program, block, diffusion.n_layers, diffusion.values);
      raise_to(extremes[0], workspace.kernels.largest(program.output(0), block.count));
      raise_to(extremes[1],
               workspace.kernels.largest(program.output(diffusion.n_layers), block.count));
    }
    take_largest_of_parts(extremes, parts);

    // An undershoot of the state may take it a little below 0, where it is cut off.
    const double tolerated_share = diffusion.depends_on_state ? 0.05 : 0;
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (const double largest = extremes[0][lane], depth = extremes[1][lane];
          !(largest < 1e30 && depth <= tolerated_share * largest))
        return {{lane, format("the diffusivity of {} is {} at t = {:.4g}.\n  Give "
                              "Equations/Diffusivities a formula that stays finite and at least 0.",
                              workspace.equations.species[s],
                              largest < 1e30 && depth < HUGE_VAL ? format("{:.3g}", -depth)
                                                                 : "no finite number",
                              now.operation->start)}};
    diffusion.solver->set_diffusivity(diffusion.values, now.n_surgeries, changed);
  }
  return {};
}

DiffusionStage SystemStepper::diffusion_stage(const Operation &solve, unsigned species) const
{
  return {solve.stage.length, solve.activity(), waker.amplification(species, solve.end)};
}

BlockKernels::Weights SystemStepper::weights_of(const Operation &solve, double last_length)
{
  const Stage &stage = solve.stage;
  return {stage.extrapolation, stage.weight_of_reactions * solve.activity(),
          stage.weight_of_last_reactions * solve.activity(), stage.length / last_length};
}

StepFailure SystemStepper::take_stage(const Occasion &now)
{
  InterruptionCheck::throw_if_stopped_and_alone();
  ++workspace.n_stages;
  const Operation &solve = *now.operation;
  const Operands before = operands_of(state.species);
  if (StepFailure failure = set_diffusivities(now, before, state.awake))
    return failure;

  const unsigned n_species = workspace.n_species();
  const bool checks_speeds = solve.stage.starts_step();
  const BlockKernels::Weights weights =
      weights_of(solve, std::exchange(state.last_length, solve.stage.length));
  Program &reactions = workspace.inputs.bind_values(
      checks_speeds ? workspace.checked_reactions : workspace.reactions, now, before);
  std::vector<Lanes> speeds(n_species);
  const std::vector<BlockSizes> sizes = waker.for_each_awake(solve.end, [&](const auto &block) {
    reactions.run(block.first, block.count);
    for (unsigned s = 0; s < n_species; ++s) {
      state.distances[s][block.number] = workspace.kernels.start_stage(
          weights, reactions.output(s), state.species[s].from(block.first), workspace.rest.value(s),
          block.count);
      if (checks_speeds)
        raise_to(speeds[s],
                 workspace.kernels.largest(reactions.output(n_species + s), block.count));
    }
  });

  const std::vector<Lanes> distances = largest_distances();
  if (StepFailure failure = require_finite(distances, now))
    return failure;
  take_largest_of_parts(speeds, parts);
  if (checks_speeds && !control.accepts(solve, speeds, distances))
    return LaneFailure{0, "its steps are too long."}; // This only ends the attempt: see `control`.

  for (auto &[s, diffusion] : workspace.diffusion)
    if (const LaneSet failed = diffusion.solver->solve(diffusion_stage(solve, s), sizes[s],
                                                       state.species[s], state.awake);
        failed.any())
      return no_convergence(failed, solve.end);
  return {};
}

StepFailure SystemStepper::observe(const Occasion &now, const PackObserver &observer,
                                   std::vector<Lanes> &totals)
{
  const std::size_t moment = now.operation->moment;
  if (observer.on_totals || moment == sources.scenario.last_moment()) {
    const std::vector<double> &masses = workspace.discretization.remnant(now.n_surgeries).masses;
    Program &tumor = workspace.inputs.bind_values(workspace.views[view_of_tumor], now,
                                                  operands_of(state.species));
    Lanes total = {};
    for (const auto &block : state.awake) {
      tumor.run(block.first, block.count);
      total += workspace.kernels.integrate(tumor.output(0), &masses[block.first], block.count);
    }
    totals.push_back(size_of(parts) > 1 ? reduce(total, MPI_SUM, parts) : total);
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (!std::isfinite(totals.back()[lane]))
        return {{lane, format("u leaves the real numbers at t = {:.4g}.\n  Check Equations/Tumor.",
                              now.operation->start)}};
  }
  if (!observer.wants(moment))
    return {};
  const Views views = present_views(now);
  if (StepFailure failure = require_finite_labels(views, now))
    return failure;
  observer.on_state(moment, views);
  return {};
}

StepFailure SystemStepper::require_finite_labels(const Views &views, const Occasion &now) const
{
  const std::vector<Equations::Shown> &labels = workspace.equations.shown;
  for (unsigned label = 0; label < labels.size(); ++label) {
    Lanes sum = {};
    for (const Lanes &value : views[view_of_shown(workspace.n_species(), label)])
      sum += value;
    sum = reduce(sum, MPI_SUM, parts);
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (!std::isfinite(sum[lane]))
        return {
            {lane,
             format(
                 "what {} shows leaves the real numbers at t = {:.4g}.\n  Its formula in "
                 "Scans/Shown must also hold where there is no tumour, as in dead / (u + 0.001).",
                 quote(labels[label].label), now.operation->start)}};
  }
  return {};
}

Views SystemStepper::present_views(const Occasion &now)
{
  std::vector<const LaneVector *> species;
  for (const SpeciesState &own : state.species)
    species.push_back(&own.values);
  return views_of(now, species);
}

Views SystemStepper::views_of(const Occasion &now, const std::vector<const LaneVector *> &species)
{
  Operands operands;
  for (const LaneVector *values : species)
    operands.push_back(operand_of(*values));
  return Views([=, known = std::set<ViewNumber>()](ViewNumber view) mutable -> const LaneVector & {
    if (const std::optional<unsigned> s = workspace.species_in(view))
      return *species[*s];
    if (known.insert(view).second)
      workspace.write_everywhere(workspace.inputs.bind_values(workspace.views[view], now, operands),
                                 view_values[view]);
    return view_values[view];
  });
}
} // namespace oncoqmc
