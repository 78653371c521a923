#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// A ball in which all depends on the radius alone, as one row of hexahedra along x. Their
/// cross-section at x is a square of area 4 pi x^2. A function that is the same at the four corners
/// of each square depends on x alone, so every integral over this mesh is that over the ball:
///
///     integral of f(x) 4 pi x^2 dx.
///
/// Thus both engines solve the radial problem without knowing of it, and volumes are in mm^3. In
/// the world, a vertex lies at (radius, 0, 0).
Mesh make_sphere(double radius, Index n_shells);

/// Whether a Mesh, or the mesh of some MeshFigures, is such a sphere.
template <typename Described>
bool is_sphere(const Described &mesh)
{
  return mesh.to_world.axes[1] == Point{};
}
} // namespace oncoqmc
