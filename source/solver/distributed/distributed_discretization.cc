#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/solver/distributed/distributed_engine.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

#include <algorithm>

namespace oncoqmc {
using namespace dealii;

template <int dim>
DistributedDiscretization<dim>::DistributedDiscretization(Ingredients ingredients)
    : Discretization(ingredients),
      is_lumped(ingredients.settings.solver.mass == SolverSettings::Mass::lumped),
      mesh(std::move(ingredients.loaded), *groups)
{
  for (const auto &element : mesh.elements) {
    const auto shape = element.reference_cell(); // A class template from deal.II 9.8 on.
    mappings.push_back(shape.template get_default_linear_mapping<dim>());
    if (shape.is_simplex()) { // Gradients are constant there, so the midpoint is exact for them.
      diffusion_rules.push_back(QWitherdenVincentSimplex<dim>(1));
      reaction_rules.push_back(QWitherdenVincentSimplex<dim>(3));
    } else {
      diffusion_rules.push_back(QGauss<dim>(2));
      reaction_rules.push_back(QGauss<dim>(3));
    }
  }
  setup_dofs();
  find_remnants(ingredients.settings, mesh.part, lumped_masses(mesh.part.mesh));
  for (const Remnant &remnant : remnants)
    remnant_dofs.push_back(assemble_masses(remnant));
}

template <int dim>
void DistributedDiscretization<dim>::setup_dofs()
{
  locally_owned_dofs = mesh.dof_handler.locally_owned_dofs();
  locally_relevant_dofs = DoFTools::extract_locally_relevant_dofs(mesh.dof_handler);

  // No flux is the natural boundary condition, and refinement is uniform, so nothing is
  // constrained. The translation to nodal values relies on that.
  Assert(!mesh.triangulation->has_hanging_nodes(), ExcNotImplemented());
#if DEAL_II_VERSION_GTE(9, 6, 0)
  constraints.reinit(locally_owned_dofs, locally_relevant_dofs);
#else
  constraints.reinit(locally_relevant_dofs);
#endif
  constraints.close();

  DynamicSparsityPattern pattern(locally_relevant_dofs);
  DoFTools::make_sparsity_pattern(mesh.dof_handler, pattern, constraints, false);
  SparsityTools::distribute_sparsity_pattern(pattern, locally_owned_dofs, mesh.part.comm,
                                             locally_relevant_dofs);
  sparsity_pattern.reinit(locally_owned_dofs, locally_owned_dofs, pattern, mesh.part.comm);
  sparsity_pattern.compress();
  ghosted_layout = ghosted_vector();
}

// Row sums need no Jacobians of deal.II's: the plain mesh gives them to both engines alike.
template <int dim>
RemnantDofs DistributedDiscretization<dim>::assemble_masses(const Remnant &remnant) const
{
  const auto add_up = [&](const std::vector<double> &shares) {
    DofVector sums = owned_vector();
    sums.add(mesh.dof_of_vertex, shares);
    sums.compress(VectorOperation::add);
    return sums;
  };
  RemnantDofs dofs = {std::vector<bool>(mesh.triangulation->n_active_cells()),
                      add_up(remnant.masses)};
  const TissueFactors &on_growth = tissue_factors[proliferation_input];
  for (unsigned layer = 0; layer < on_growth.n_layers(); ++layer)
    dofs.growth_factors.push_back(
        add_up(lumped_masses(mesh.part.mesh, on_growth.within(layer), remnant.is_removed)));

  std::size_t in_part = 0; // The part lists the owned cells in this order.
  for (const auto &cell : mesh.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      dofs.is_own_and_left[cell->active_cell_index()] = remnant.has_cell(in_part++);

  const DofVector whole_masses = add_up(masses());
  for (std::size_t vertex = 0; vertex < mesh.part.n_owned; ++vertex) {
    double &mass = dofs.lumped_masses.begin()[vertex];
    if (remnant.has_vertex[vertex] == 0) {
      mass = whole_masses.begin()[vertex];
      dofs.isolated_dofs.push_back(mesh.dof_of_vertex[vertex]);
    }
    for (DofVector &of_layer : dofs.growth_factors)
      of_layer.begin()[vertex] /= mass;
  }
  return dofs;
}

template <int dim>
hp::FEValues<dim> DistributedDiscretization<dim>::make_fe_values(Rule rule, UpdateFlags flags) const
{
  return {mappings, mesh.elements, rule == Rule::diffusion ? diffusion_rules : reaction_rules,
          flags | update_values | update_JxW_values};
}

template <int dim>
DofLayers DistributedDiscretization<dim>::with_ghosts(const DofLayers &owned) const
{
  DofLayers ghosted(owned.size(), ghosted_layout);
  std::copy(owned.begin(), owned.end(), ghosted.begin());
  return ghosted;
}

template <int dim>
void DistributedDiscretization<dim>::to_dofs(const PackCoefficient &coefficient,
                                             DofLayers &owned) const
{
  for (unsigned layer = 0; layer < owned.size(); ++layer)
    to_dofs(coefficient.layer(layer), owned[layer]);
}

template <int dim>
void DistributedDiscretization<dim>::to_dofs(const LaneVector &layers, DofLayers &owned) const
{
  AssertDimension(layers.size(), owned.size() * mesh.dof_of_vertex.size());
  for (unsigned layer = 0; layer < owned.size(); ++layer)
    to_dofs(layers.data() + layer * mesh.dof_of_vertex.size(), owned[layer]);
}

template <int dim>
void DistributedDiscretization<dim>::add_up_shares(const LaneVector &shares, DofVector &owned) const
{
  AssertDimension(shares.size(), mesh.dof_of_vertex.size());
  std::vector<double> values(shares.size());
  std::transform(shares.begin(), shares.end(), values.begin(),
                 [](const Lanes &lanes) { return lanes[0]; });
  owned = 0;
  owned.add(mesh.dof_of_vertex, values);
  owned.compress(VectorOperation::add);
}

template <int dim>
void DistributedDiscretization<dim>::to_nodal(const DofVector &vector, LaneVector &nodal) const
{
  nodal.resize(mesh.dof_of_vertex.size());
  const bool is_whole = vector.has_ghost_elements();
  for (std::size_t vertex = 0; vertex < nodal.size(); ++vertex)
    nodal[vertex] =
        Lanes::all(is_whole || vertex < mesh.part.n_owned ? vector(mesh.dof_of_vertex[vertex]) : 0);
}

template <int dim>
void DistributedDiscretization<dim>::to_nodal(const DofLayers &layers, LaneVector &nodal) const
{
  nodal.clear();
  LaneVector of_layer;
  for (const DofVector &layer : layers) {
    to_nodal(layer, of_layer);
    nodal.insert(nodal.end(), of_layer.begin(), of_layer.end());
  }
}

template <int dim>
std::unique_ptr<Engine> DistributedDiscretization<dim>::make_engine(double tolerance,
                                                                    Precision /*precision*/) const
{
  return std::make_unique<DistributedEngine<dim>>(*this, tolerance);
}

template <int dim>
std::unique_ptr<DiffusionSolver>
DistributedDiscretization<dim>::make_diffusion_solver(double tolerance, bool follows_tissues) const
{
  return make_distributed_diffusion(*this, tolerance, follows_tissues);
}

template <int dim>
std::string DistributedDiscretization<dim>::description() const
{
  return format("{} rank(s) for each sample, {} triangulation, {} mass", size_of(mesh.part.comm),
                triangulation_kind(), is_lumped ? "lumped" : "consistent");
}

template class DistributedDiscretization<2>;
template class DistributedDiscretization<3>;

std::shared_ptr<const Discretization>
make_distributed_discretization(Discretization::Ingredients ingredients)
{
  if (ingredients.loaded.figures.dimension == 2)
    return std::make_shared<DistributedDiscretization<2>>(std::move(ingredients));
  return std::make_shared<DistributedDiscretization<3>>(std::move(ingredients));
}
} // namespace oncoqmc
