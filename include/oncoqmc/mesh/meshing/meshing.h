#pragma once

#include <oncoqmc/mesh/meshing/tissue_image.h>

namespace oncoqmc {
struct MeshingOptions {
  double size;                        ///< Of the cells, in mm.
  std::string size_option = "--size"; ///< For messages.
  bool simplices = true;
};

/// A grid of cubes, whole or cut into tetrahedra. The surface is stepped, but no angle is obtuse,
/// so the discrete solution stays in [0, 1].
Mesh mesh_volume(const TissueImage &image, const MeshingOptions &options);

/// Triangles inside the smoothed outline of the domain, in the plane where coordinate `axis` has
/// the value `position`.
Mesh mesh_slice(const TissueImage &image, unsigned axis, double position,
                const MeshingOptions &options);

/// A line for each tissue with the share of its volume in the image that the mesh has. Warns of
/// those that are off by more than 5%.
std::vector<std::string> compare_volumes(const Mesh &mesh, const TissueImage &image,
                                         const MeshingOptions &options);
} // namespace oncoqmc
