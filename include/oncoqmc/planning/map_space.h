#pragma once

#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// Smooth dose maps as linear functions of their values at knots. A quadratic B-spline takes those
/// to the voxels of an image, and linear interpolation takes these to the vertices, just as it does
/// when the image is read. Both are weighted means, so bounds on the knots hold everywhere.
class MapSpace {
public:
  /// Only the knots that reach the mesh count. Collective over its parts, as are the transposes.
  MapSpace(const StudyInputs &inputs, double knot_distance);

  std::size_t size() const { return knots.size(); }
  Vector to_voxels(const Vector &values) const;
  Vector to_vertices(const Vector &values) const;
  /// The transpose, summed over the parts.
  Vector from_vertices(const Vector &shares) const;

  VoxelGrid grid;

private:
  struct Weight {
    std::size_t index;
    double value;
  };
  Vector apply_splines(Vector values, bool transposed) const;
  std::array<Weight, 8> voxels_at(const Point &vertex) const;
  Vector onto_all_knots(const Vector &shares) const;

  const MeshPart &part;
  Point corner;
  double spacing;
  std::array<std::vector<std::array<Weight, 3>>, 3> splines; ///< For each axis and voxel index.
  std::array<std::size_t, 3> knot_shape = {};
  std::vector<std::size_t> knots;
};
} // namespace oncoqmc
