#pragma once

#include <oncoqmc/mesh/meshing/tissue_image.h>

namespace oncoqmc {
/// Tetrahedra from a grid of cubes with sides of `size` mm. The surface is stepped, but no angle
/// is obtuse, so the discrete solution stays in [0, 1].
Mesh mesh_volume(const TissueImage &image, double size);

/// Triangles with sides of about `size` mm inside the smoothed outline of the domain, in the plane
/// where coordinate `axis` has the value `position`.
Mesh mesh_slice(const TissueImage &image, unsigned axis, double position, double size);
} // namespace oncoqmc
