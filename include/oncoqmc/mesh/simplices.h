#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// A set of a cell's corners, one bit each. It stands for their midpoint.
using CornerSet = std::uint8_t;

/// A simplex inside a cell. In 2D the last entry is unused.
using Simplex = std::array<CornerSet, 4>;

/// The cell itself if it is a simplex. Otherwise its split through the centres of the cell and of
/// its faces, which has the cell's exact measure and does not depend on the corners' order.
const std::vector<Simplex> &simplices_of(CellShape shape);

/// The mean of `value_at(vertex)` over a set of corners.
template <typename Function>
auto mean_over(CornerSet set, const Cell &cell, const Function &value_at)
{
  auto sum = value_at(cell[__builtin_ctz(set)]);
  unsigned count = 1;
  for (set &= set - 1; set != 0; set &= set - 1, ++count)
    sum = sum + value_at(cell[__builtin_ctz(set)]);
  return count == 1 ? sum : (1.0 / count) * sum;
}

/// The map from the unit simplex. In 2D its third axis is the unit normal.
Affine simplex_map(const Mesh &mesh, const Cell &cell, const Simplex &simplex);

/// The shape functions' values at point `n` of a sequence that covers a cell evenly.
std::array<double, 8> spread_point(CellShape shape, unsigned n);
} // namespace oncoqmc
