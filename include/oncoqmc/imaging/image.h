#pragma once

#include <oncoqmc/base/point.h>

#include <cstddef>
#include <map>
#include <string>
#include <vector>

namespace oncoqmc {
/// A regular grid of voxels in world coordinates.
struct VoxelGrid {
  std::array<std::size_t, 3> shape = {1, 1, 1};
  Affine to_world; ///< From voxel indices to mm.

  std::size_t size() const { return shape[0] * shape[1] * shape[2]; }

  /// The indices of the voxel at a position in storage, where the first index runs fastest.
  Point indices(std::size_t voxel) const
  {
    const std::size_t row = voxel / shape[0], layer = row / shape[1];
    return {static_cast<double>(voxel % shape[0]), static_cast<double>(row % shape[1]),
            static_cast<double>(layer)};
  }
};

struct Image {
  std::string file;
  VoxelGrid grid;
  int space_code = 1; ///< NIfTI's code for the meaning of the world: scanner, MNI and so on.
  std::size_t n_volumes = 1;
  std::vector<double> values; ///< With the header's scaling applied.

  std::pair<double, double> range() const;

  /// The number of voxels with each label; empty unless all values are whole numbers.
  std::map<long long, std::size_t> count_labels() const;
};

/// Looks up an image's values at world positions. Outside its voxels an image is zero.
class ImageSampler {
public:
  /// Refuses an image of several volumes.
  explicit ImageSampler(const Image &image);

  bool covers(const Point &position) const;
  double nearest(const Point &position) const;
  double linear(const Point &position) const;

private:
  bool contains(const Point &indices) const;

  const Image &image;
  Affine to_indices;
};
} // namespace oncoqmc
