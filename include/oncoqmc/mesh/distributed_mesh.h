#pragma once

#include <oncoqmc/mesh/box.h>

#include <deal.II/distributed/tria_base.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/hp/fe_collection.h>

#include <memory>
#include <optional>

namespace oncoqmc {
/// A mesh that is spread over the ranks of a communicator, with linear elements on it.
///
/// A box of hypercubes is a p4est forest, refined from the coarsest box that it contains. p4est
/// keeps all coarse cells on every rank and cannot hold simplices, so any other mesh is a
/// parallel::fullydistributed::Triangulation.
template <int dim>
class DistributedMesh {
public:
  /// `box` says whether `whole` is a box, and which.
  DistributedMesh(const Mesh &whole, const std::optional<Box> &box, MPI_Comm comm);

  std::unique_ptr<dealii::parallel::DistributedTriangulationBase<dim>> triangulation;
  dealii::hp::FECollection<dim> elements; ///< One for each cell shape in the mesh.
  dealii::DoFHandler<dim> dof_handler;

  /// The locally owned cells in deal.II's order. The owned vertices are in the order of their DoFs.
  MeshPart part;
  std::vector<dealii::types::global_dof_index> dof_of_vertex;

private:
  void create_forest(const Box &box, MPI_Comm comm);

  /// Returns the index in `whole` of each of the triangulation's vertices.
  std::vector<Index> create_from_cells(const Mesh &whole, MPI_Comm comm);

  void distribute_dofs(const Mesh &whole);
};
} // namespace oncoqmc
