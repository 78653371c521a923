#pragma once

#include <oncoqmc/mesh/imported_mesh.h>

namespace oncoqmc {
struct RepairedMesh {
  Mesh mesh;
  std::vector<std::string> notes; ///< What was done, one line each.
};

/// Turns what a reader found into a mesh that both engines can use, or refuses it. The result does
/// not depend on how the file numbers its nodes, or orders and orients its cells.
RepairedMesh repair(ImportedMesh imported, double scale = 1,
                    const std::vector<std::string> &excluded_tissues = {});

/// Drops unused vertices, turns inverted cells, and sorts both by position. Returns how many cells
/// were turned.
std::size_t put_in_canonical_order(Mesh &mesh);
} // namespace oncoqmc
