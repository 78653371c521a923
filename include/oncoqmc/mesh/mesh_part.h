#pragma once

#include <oncoqmc/mesh/mesh.h>

#include <mpi.h>

namespace oncoqmc {
/// A rank's share of a mesh: the cells it owns, and all their vertices.
struct MeshPart {
  Mesh mesh;
  std::vector<Index> global_vertex; ///< Each vertex's index in the whole mesh.
  std::size_t n_owned = 0;          ///< The first vertices are owned; each has just one owner.
  MPI_Comm comm = MPI_COMM_SELF;    ///< The ranks that hold the parts.

  /// Turns each part's contribution at its vertices into the sum over all parts. Collective.
  void sum_over_parts(std::vector<double> &nodal) const;

  /// The same with the smallest of the parts' values.
  void minimum_over_parts(std::vector<double> &nodal) const;

  /// The values at all vertices of the whole mesh, in its order, on each part. Collective.
  std::vector<double> on_whole_mesh(const std::vector<double> &nodal) const;

  /// The whole mesh on the first rank, and an empty one on the others. Collective.
  Mesh assemble_whole() const;
};
} // namespace oncoqmc
