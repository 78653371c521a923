#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/systems/system_workspace.h>

namespace oncoqmc {
namespace {
Formulas concatenate(Formulas first, const Formulas &second)
{
  first.insert(first.end(), second.begin(), second.end());
  return first;
}
} // namespace

SystemWorkspace::SystemWorkspace(const Discretization &discretization, const Model &model,
                                 const SolverSettings &settings)
    : discretization(discretization), equations(*model.equations), settings(settings),
      kernels(BlockKernels::get(discretization.simd)), rest(equations),
      formulas(equations, {discretization.has_surgery(), model.initial_condition.seeds != nullptr}),
      all_blocks(n_vertices()), reactions(compile(formulas.reactions())),
      checked_reactions(compile(concatenate(reactions.outputs, formulas.speeds()))),
      growth_of_tails(compile(formulas.growth_of_tails(rest)))
{
  all_blocks.add_all();
  for (const Formula &view : formulas.views())
    views.push_back(compile({view}));
  for (unsigned s = 0; s < n_species(); ++s) {
    if (!equations.diffuses(s))
      continue;
    const Formula typed = formulas.diffusivity(s), cut_off = formula::max(typed, 0);
    const bool follows_tissues = equations.diffuses_by_tissue(s);
    const unsigned n_layers =
        follows_tissues ? discretization.tissue_factors[diffusion_input].n_layers() : 1;
    Formulas layers = {cut_off};
    for (unsigned tissue = 0; tissue + 1 < n_layers; ++tissue)
      layers.push_back(cut_off * symbol::value(symbol::first_tissue_factor + tissue));
    diffusion.emplace(
        s, Diffusion{n_layers, compile(layers), compile(concatenate(layers, {-typed})),
                     discretization.make_diffusion_solver(settings.tolerance, follows_tissues),
                     depends_on({typed}, symbol::is_species), LaneVector(n_layers * n_vertices())});
  }
}

PointwiseFunction SystemWorkspace::compile(Formulas outputs)
{
  return {std::move(outputs), [this](unsigned symbol) { return inputs.varies(symbol); },
          discretization.simd};
}

PointwiseFunction &SystemWorkspace::function_of(const Operation &operation,
                                                const PackSources &sources)
{
  using Kind = Operation::Kind;
  const Response::Application application = sources.scenario.plan.response.application;
  const std::size_t n_fractions = operation.effect.fractions.size();
  const bool has_drug = operation.effect.drug_part != Effect::DrugPart::none;
  const bool is_behind_scan = sources.pack.shifts && !sources.pack.model.initial_condition.seeds;
  const auto key = std::tuple(operation.kind, n_fractions, has_drug, application, is_behind_scan);
  if (const auto known = of_operations.find(key); known != of_operations.end())
    return known->second;

  Formulas outputs = operation.kind == Kind::start     ? formulas.start(is_behind_scan)
                     : operation.kind == Kind::restart ? formulas.after_restart()
                     : operation.kind == Kind::surgery
                         ? formulas.after_surgery()
                         : formulas.after_doses(n_fractions, application, has_drug);
  return of_operations.emplace(key, compile(std::move(outputs))).first->second;
}

std::optional<unsigned> SystemWorkspace::species_in(ViewNumber view) const
{
  const Formula &formula = views[view].outputs[0];
  if (formula.op() != Operator::variable || !symbol::is_species(formula.variable().symbol))
    return std::nullopt;
  return formula.variable().symbol - symbol::first_species;
}

void SystemWorkspace::write(Program &program, LaneVector &values, const BlockSet &blocks,
                            unsigned n_layers) const
{
  values.resize(n_layers * n_vertices());
  for (const auto &block : blocks) {
    program.run(block.first, block.count);
    copy_layers(program, block, n_layers, values);
  }
}

void SystemWorkspace::copy_layers(const Program &program, const BlockSet::Block &block,
                                  unsigned n_layers, LaneVector &values) const
{
  for (unsigned layer = 0; layer < n_layers; ++layer)
    kernels.copy(program.output(layer), &values[layer * n_vertices() + block.first], block.count);
}

std::string SystemWorkspace::effort() const
{
  double n_iterations = 0;
  for (const auto &[species, own] : diffusion)
    n_iterations += own.solver->n_iterations();
  return format("{:.2f} sweeps or CG iterations for each stage, over all species",
                n_iterations / std::max(n_stages, 1.0));
}
} // namespace oncoqmc
