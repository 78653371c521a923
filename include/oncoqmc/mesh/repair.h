#pragma once

#include <oncoqmc/mesh/imported_mesh.h>

namespace oncoqmc {
struct RepairedMesh {
  Mesh mesh;
  std::vector<std::string> notes; ///< What was done, one line each.
};

/// Turns what a reader found into a mesh that both engines can use, or refuses it. The result does
/// not depend on how the file numbers its nodes, or orders and orients its cells. `to_world` takes
/// the file's coordinates to RAS mm.
RepairedMesh repair(ImportedMesh imported, const Affine &to_world = {},
                    const std::vector<std::string> &excluded_tissues = {});

/// Removes the cells of these tags or names, and returns how many. Their vertices stay.
std::size_t exclude_tissues(Mesh &mesh, const std::vector<std::string> &tissues);

/// Drops unused vertices, turns inverted cells, and sorts both by position. Returns how many cells
/// were turned.
std::size_t put_in_canonical_order(Mesh &mesh);
} // namespace oncoqmc
