#pragma once

#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/mesh/distributed_mesh.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/hp/fe_values.h>

namespace oncoqmc {
/// A locally owned cell, as the assembly loops see it.
template <int dim>
struct LocalCell {
  const dealii::FEValues<dim> &fe_values;
  const std::vector<dealii::types::global_dof_index> &dofs;
  std::array<Index, 8> vertices; ///< In the mesh part, for each DoF.
  int tag;

  /// The interpolant of values at the vertices, at a quadrature point.
  template <typename Nodal>
  double value(const Nodal &nodal, unsigned q) const
  {
    double sum = 0;
    for (const unsigned i : fe_values.dof_indices())
      sum += nodal[vertices[i]] * fe_values.shape_value(i, q);
    return sum;
  }
};

/// Calls `worker` with each locally owned cell. The rule has `n_gauss_points` along each axis of a
/// hypercube. On simplices, where gradients are constant, 2 stands for the midpoint rule.
template <int dim, typename Worker>
void for_each_cell(const DistributedMesh<dim> &mesh, dealii::UpdateFlags flags,
                   unsigned n_gauss_points, const Worker &worker)
{
  using namespace dealii;
  hp::MappingCollection<dim> mappings;
  hp::QCollection<dim> rules;
  for (const auto &element : mesh.elements) {
    const ReferenceCell shape = element.reference_cell();
    mappings.push_back(shape.template get_default_linear_mapping<dim>());
    if (shape.is_simplex())
      rules.push_back(QWitherdenVincentSimplex<dim>(n_gauss_points == 2 ? 1 : n_gauss_points));
    else
      rules.push_back(QGauss<dim>(n_gauss_points));
  }
  hp::FEValues<dim> fe_values(mappings, mesh.elements, rules,
                              flags | update_values | update_JxW_values);
  std::vector<types::global_dof_index> dofs;
  auto plain = mesh.part.mesh.cells.begin();
  for (const auto &cell : mesh.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      fe_values.reinit(cell);
      dofs.resize(plain->size());
      LocalCell<dim> local{fe_values.get_present_fe_values(), dofs, {}, plain->tag};
      for (unsigned i = 0; i < dofs.size(); ++i) {
        local.vertices[i] = (*plain)[lexicographic_corner(plain->shape, i)];
        dofs[i] = mesh.dof_of_vertex[local.vertices[i]];
      }
      worker(local);
      ++plain;
    }
}
} // namespace oncoqmc
