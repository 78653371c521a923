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
  /// `box` says whether `whole` is a box, and which. The whole mesh is freed before the
  /// triangulation is built, which is when memory peaks.
  DistributedMesh(Mesh whole, const std::optional<Box> &box, MPI_Comm comm);

  std::unique_ptr<dealii::parallel::DistributedTriangulationBase<dim>> triangulation;
  dealii::hp::FECollection<dim> elements; ///< One for each cell shape in the mesh.
  dealii::DoFHandler<dim> dof_handler;

  /// The locally owned cells in deal.II's order. The owned vertices are in the order of their DoFs.
  MeshPart part;
  std::vector<dealii::types::global_dof_index> dof_of_vertex;

private:
  void create_forest(const Box &box, MPI_Comm comm);

  /// What the triangulation's vertices and cells were in the whole mesh.
  struct Origin {
    std::vector<Index> global_vertex;
    std::vector<int> tags;
  };
  Origin create_from_cells(Mesh &whole, MPI_Comm comm);

  void choose_elements(const Mesh &whole);
  void distribute_dofs();
};
} // namespace oncoqmc
