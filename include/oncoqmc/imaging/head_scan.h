#pragma once

#include <oncoqmc/imaging/voxel_filters.h>

namespace oncoqmc {
/// A CT or MR scan, made ready to be registered to one of another kind.
class HeadScan {
public:
  /// Refuses an image that is flat, tiny or the same all over.
  explicit HeadScan(const Image &scan);

  /// With voxels of about this size, and blurred to match.
  Image at_resolution(double mm) const;

  /// So many points, spread evenly over the head and a thin rim around it. Without the skull, that
  /// rim shows where the brain ends, and the emptiness beyond must not count against a scan that
  /// has a scalp there. Each `draw` gives other points.
  std::vector<Point> sample(std::size_t count, unsigned draw = 0) const;

  /// In [0, 1], with the air at 0 and the head's contrast spread evenly. No voxel is far below 1
  /// mm.
  Image intensities;
  double volume = 0; ///< Of all that is not air.
  Point centre = {};
  BoundingBox box;

private:
  VoxelGrid coarse_grid;
  std::vector<std::size_t> voxels_with_rim; ///< Of that grid.
};
} // namespace oncoqmc
