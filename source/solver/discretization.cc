#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/records/transfer.h>
#include <oncoqmc/solver/discretization.h>

#include <algorithm>

namespace oncoqmc {
namespace {
TissueFactors read_factors(const Discretization::Ingredients &ingredients, unsigned field)
{
  Mesh names;
  names.tag_names = ingredients.loaded.figures.tissue_names;
  const DiscretizationSettings &settings = ingredients.settings;
  return {settings.tissue_factors[field], settings.uncertain_tissues[field], input_sections[field],
          names};
}

Anisotropy read_anisotropy(const Discretization::Ingredients &ingredients)
{
  const LoadedMesh &loaded = ingredients.loaded;
  Anisotropy anisotropy(ingredients.settings.anisotropy, ingredients.settings.images,
                        loaded.figures.dimension, loaded.figures.to_world,
                        ingredients.groups->world);
  const CellList &cells = loaded.mesh.cells;
  if (!anisotropy.is_isotropic() && !cells.empty()) {
    const auto count = std::count_if(cells.begin(), cells.end(), [&](const Cell &cell) {
      return anisotropy.at(loaded.mesh.centre(cell));
    });
    const double share = static_cast<double>(count) / static_cast<double>(cells.size());
    (share < 0.95 ? logging::warn : logging::info)(format(
        "Diffusion/Tensor directs {:.1f}% of the cells; the others are isotropic.", 100 * share));
  }
  return anisotropy;
}
} // namespace

Discretization::Discretization(const Ingredients &ingredients)
    : groups(ingredients.groups), engine_choice(ingredients.engine_choice), simd(ingredients.simd),
      figures(ingredients.loaded.figures), large_mesh(ingredients.settings.solver.large_mesh),
      mesh_notes(ingredients.loaded.notes),
      tissue_factors{read_factors(ingredients, diffusion_input),
                     read_factors(ingredients, proliferation_input)},
      anisotropy(read_anisotropy(ingredients))
{
}

std::vector<double> Discretization::lumped_tissue_factors(unsigned field,
                                                          unsigned n_surgeries) const
{
  const Remnant &left = remnant(n_surgeries);
  std::vector<double> masses = left.masses, factors;
  part().sum_over_parts(masses);
  for (unsigned layer = 0; layer < tissue_factors[field].n_layers(); ++layer) {
    std::vector<double> weighted =
        lumped_masses(part().mesh, tissue_factors[field].within(layer), left.is_removed);
    part().sum_over_parts(weighted);
    for (std::size_t i = 0; i < masses.size(); ++i)
      factors.push_back(masses[i] > 0 ? weighted[i] / masses[i] : 0);
  }
  return factors;
}

std::shared_ptr<const Discretization>
Discretization::coarsened(const DiscretizationSettings &settings) const
{
  std::shared_ptr<const Discretization> &known = coarser[settings.mesh.coarsened_to];
  if (!known)
    known = build(settings, groups->world);
  return known;
}

void Discretization::find_remnants(const DiscretizationSettings &settings, const MeshPart &own_part,
                                   std::vector<double> lumped)
{
  groups->run_in_step([&] {
    ImageTransfer images(own_part, settings.images, groups->world);
    remnants = cut_cavities(settings.surgery, images, std::move(lumped));
  });
}

std::shared_ptr<const Discretization> Discretization::build(const DiscretizationSettings &settings,
                                                            MPI_Comm world)
{
  return build(
      settings, [&] { return LoadedMesh(settings.mesh, settings.images, world); }, world);
}

std::shared_ptr<const Discretization> Discretization::build(const DiscretizationSettings &settings,
                                                            const std::function<LoadedMesh()> &load,
                                                            MPI_Comm world)
{
  auto groups = std::make_shared<const ProcessGroups>(world, settings.solver.ranks_per_sample);
  const EngineChoice choice = choose_engine(settings.solver);
  const std::optional<Simd> simd = Simd::select(settings.solver.instruction_set);
  if (on_any_rank(!simd, world))
    throw InputError("Solver/Instruction set", "this processor does not have it", "Use auto");
  const auto make = choice.kind == SolverSettings::EngineKind::ensemble
                        ? make_ensemble_discretization
                        : make_distributed_discretization;
  return make({settings, std::move(groups), choice, *simd, load()});
}
} // namespace oncoqmc
