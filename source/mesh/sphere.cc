#include <oncoqmc/mesh/sphere.h>

namespace oncoqmc {
Mesh make_sphere(double radius, Index n_shells)
{
  Mesh mesh{3};
  mesh.tag_names = {{0, ""}};
  mesh.to_world.axes[1] = mesh.to_world.axes[2] = {};

  // A hexahedron must not end in a point. The hole that this leaves is a billionth of a cell.
  constexpr double innermost = 1e-3;
  for (Index ring = 0; ring <= n_shells; ++ring) {
    const double x = radius / n_shells * (ring == 0 ? innermost : ring);
    const double half_side = std::sqrt(pi) * x;
    mesh.vertices.push_back({x, -half_side, -half_side});
    mesh.vertices.push_back({x, half_side, -half_side});
    mesh.vertices.push_back({x, half_side, half_side});
    mesh.vertices.push_back({x, -half_side, half_side});
  }
  for (Index shell = 0; shell < n_shells; ++shell) {
    Cell &cell = mesh.cells.emplace_back(Cell{CellShape::hexahedron});
    for (Index corner = 0; corner < cell.size(); ++corner)
      cell.corners[corner] = 4 * shell + corner;
  }
  return mesh;
}
} // namespace oncoqmc
