#pragma once

#include <oncoqmc/mesh/load_mesh.h>
#include <oncoqmc/mesh/mesh_part.h>

#include <deal.II/base/types.h>
#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/hp/fe_collection.h>

#include <memory>

namespace oncoqmc {
/// A mesh that is spread over the ranks of a group, with linear elements on it.
///
/// Quadrilaterals and hexahedra make a p4est forest, whose trees are the cells before refinement.
/// p4est cannot hold simplices, nor a cell that hangs by a corner or an edge, so a mesh with any is
/// a parallel::fullydistributed::Triangulation.
/// A cell's material_id is the position of its tag in `tags`.
template <int dim>
class DistributedMesh {
public:
  /// Collective over the world.
  DistributedMesh(LoadedMesh loaded, const ProcessGroups &groups);

  const bool is_forest;
  std::vector<int> tags;
  std::unique_ptr<dealii::parallel::DistributedTriangulationBase<dim>> triangulation;
  dealii::hp::FECollection<dim> elements; ///< One for each cell shape in the mesh.
  dealii::DoFHandler<dim> dof_handler;

  /// The locally owned cells in deal.II's order. The owned vertices are in the order of their DoFs.
  MeshPart part;
  std::vector<dealii::types::global_dof_index> dof_of_vertex;

private:
  void create_forest(Mesh coarse, unsigned n_refinements);

  /// Returns the index in the whole mesh of each vertex of the triangulation.
  std::vector<Index> create_from_pieces(Mesh whole, const ProcessGroups &groups);

  void distribute_dofs(const MeshFigures &figures);

  /// Numbers the part's vertices as the triangulation does.
  void extract_part();

  /// Finds the part's vertices among those of the whole mesh, which the world's first rank has.
  void identify_vertices(const std::vector<Point> &all, const ProcessGroups &groups);
};
} // namespace oncoqmc
