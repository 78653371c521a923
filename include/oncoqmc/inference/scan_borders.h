#pragma once

#include <oncoqmc/imaging/image.h>

#include <vector>

namespace oncoqmc {
/// A plane in the world, at which all that an image shows ends abruptly.
struct FlatEdge {
  Point normal;  ///< Of length 1, away from what the image shows.
  double offset; ///< The plane is where dot(normal, position) has this value; in mm.

  bool is_beyond(const Point &position) const { return dot(normal, position) > offset; }
};

/// Where an image ends, and where its content does. A scan that was cut off looks like a small
/// tumour on the mesh, so this is what is kept of its voxels to tell the two apart.
struct ScanBorders {
  /// Whether a position lies outside the box of the voxels that have a value, along one axis of
  /// the image.
  bool is_outside(const Point &position, unsigned axis) const;

  Affine to_indices;
  BoundingBox known_voxels; ///< In indices, out to the voxels' faces. NaN is not known.
  std::vector<FlatEdge> flat_edges;
};

/// The flat edges may have any direction, since a slab is often resampled to another grid.
ScanBorders find_borders(const Image &image);
} // namespace oncoqmc
