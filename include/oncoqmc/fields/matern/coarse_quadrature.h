#pragma once

#include <oncoqmc/imaging/image.h>
#include <oncoqmc/mesh/domain.h>

namespace oncoqmc {
/// A midpoint rule on a regular grid over the domain's bounding box. It depends on the domain's
/// shape alone, so two meshes of one region get the same rule.
struct CoarseQuadrature {
  /// With about `n_points` points. Collective over the mesh's parts.
  CoarseQuadrature(const Domain &domain, std::size_t n_points);

  VoxelGrid grid; ///< In the mesh's own coordinates.

  // For each voxel that meets the domain: the centre and measure of what they share.
  std::vector<Point> points;
  std::vector<double> weights;

private:
  void lay_grid(const Domain &domain, double spacing);
};
} // namespace oncoqmc
