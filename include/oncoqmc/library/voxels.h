#pragma once

#include <oncoqmc/imaging/image.h>
#include <oncoqmc/oncoqmc.h>

namespace oncoqmc {
// From the library's own types to the public header's.

inline Matrix4 to_matrix(const Affine &map)
{
  Matrix4 matrix = {};
  for (unsigned row = 0; row < 3; ++row)
    for (unsigned column = 0; column < 4; ++column)
      matrix[4 * row + column] = (column < 3 ? map.axes[column] : map.origin)[row];
  matrix.back() = 1;
  return matrix;
}

inline Voxels to_voxels(const VoxelGrid &grid, std::vector<double> values)
{
  std::vector<std::size_t> shape(grid.shape.begin(), grid.shape.end());
  if (values.size() > grid.size())
    shape.push_back(values.size() / grid.size());
  return {shape, to_matrix(grid.to_world), std::move(values)};
}
} // namespace oncoqmc
