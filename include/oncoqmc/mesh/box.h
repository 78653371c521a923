#pragma once

#include <oncoqmc/mesh/mesh.h>

#include <functional>

namespace oncoqmc {
/// A box from the origin to `size`, in 2D or 3D.
struct Box {
  unsigned dimension = 2;
  Point size = {};
  std::array<Index, 3> cells = {1, 1, 1};
  bool simplices = true;

  /// The index of the vertex nearest to a position; x runs fastest.
  Index vertex_at(const Point &position) const;
  Point position_of(Index vertex) const;
};

/// A square is cut from its lower left to its upper right corner, and a cube into the six
/// tetrahedra around its main diagonal. Neither has an obtuse angle.
Mesh make_box(const Box &box);

/// The same without the cubes that `wanted` rejects, given the cube's first and last vertex. A
/// cell's tag is the number that it has in the whole box.
Mesh make_part_of_box(const Box &box,
                      const std::function<bool(const Point &, const Point &)> &wanted);
} // namespace oncoqmc
