#pragma once

#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// Smooth dose maps, as linear functions of their values at knots:
///
///     knots  --quadratic B-spline-->  voxels of an image  --linear interpolation-->  vertices
///
/// The image is what a plan's file holds, and the second step is what reading it does. Both steps
/// take weighted means, so a bound on the knots that reach a place holds at that place.
class MapSpace {
public:
  /// Only the knots that reach the mesh count. Collective over its parts.
  MapSpace(const StudyInputs &inputs, double knot_distance);

  /// The same maps, at the vertices of another mesh of the region.
  MapSpace on(const MeshPart &other) const;

  std::size_t size() const { return used_knots.size(); }
  Vector to_voxels(const Vector &knots) const;
  Vector to_vertices(const Vector &knots) const;

  /// The transpose of to_vertices(), summed over the parts: it takes derivatives by the vertices'
  /// values to those by the knots. Collective.
  Vector from_vertices(const Vector &by_vertex) const;

  /// Whether each knot has a say at any of these points of the world, on any part. Collective.
  std::vector<bool> knots_that_reach(const std::vector<Point> &points) const;

  VoxelGrid grid; ///< Of the image. It spans the mesh's box, along the mesh's own axes.

private:
  using Shape = std::array<std::size_t, 3>;
  struct Weight {
    std::size_t index;
    double value;
  };
  enum class Direction { to_voxels, to_knots };

  Vector along_axis(unsigned axis, Direction direction, const Vector &values, Shape &shape) const;
  std::array<Weight, 8> voxels_around(const Point &position) const;
  Vector onto_all_knots(const std::vector<Point> &positions, const Vector &amounts) const;
  Vector used_of(const Vector &all_knots) const;

  const MeshPart *part;
  Point corner;   ///< The first voxel, in the mesh's own coordinates.
  double spacing; ///< Of the voxels, in mm.
  /// For each axis, and each voxel index along it, the three knots of which it is a mean.
  std::array<std::vector<std::array<Weight, 3>>, 3> splines;
  Shape knot_shape = {};
  std::vector<std::size_t> used_knots; ///< Their places in the whole block of knots.
};
} // namespace oncoqmc
