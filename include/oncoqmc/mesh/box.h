#pragma once

#include <oncoqmc/mesh/mesh.h>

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
} // namespace oncoqmc
