#pragma once

#include <oncoqmc/base/parallel.h>
#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// The cells that one rank of a group owns, and as ghosts those that share a vertex with them.
struct MeshPiece {
  Mesh mesh;
  std::vector<Index> global_vertex, global_cell; ///< Their indices in the whole mesh.
  std::vector<unsigned> owner;                   ///< Of each cell.
};

/// Cuts a mesh that the world's first rank holds into compact pieces of equal size, and gives each
/// rank its own. Collective over the world.
MeshPiece scatter_mesh(Mesh whole, const ProcessGroups &groups);
} // namespace oncoqmc
