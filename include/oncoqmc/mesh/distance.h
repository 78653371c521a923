#pragma once

#include <oncoqmc/mesh/mesh_part.h>

namespace oncoqmc {
/// Distances along paths that stay within a mesh, and so go around its holes and folds.
class DistanceSolver {
public:
  explicit DistanceSolver(const MeshPart &part);

  /// Solves |grad d| = 1 outwards from the vertices whose `distances` are finite; those are upper
  /// bounds. Paths lead only through `passable` vertices. What is farther than `reach` stays
  /// infinite. The error is of first order in the cell size. Collective over the parts.
  std::vector<double> solve(std::vector<double> distances, const std::vector<bool> &passable,
                            double reach) const;

private:
  /// The same within this part, outwards from some of its vertices.
  void march(const std::vector<Index> &sources, const std::vector<bool> &passable, double reach,
             std::vector<double> &distances) const;

  const MeshPart &part;
  std::vector<Index> first_cell, cells_around; ///< Each vertex's cells, as compressed rows.
};
} // namespace oncoqmc
