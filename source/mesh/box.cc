#include <oncoqmc/mesh/box.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// The cells of one square or cube. A corner's bits say along which axes it is displaced.
std::vector<Cell> unit_cells(const Box &box)
{
  using Shape = CellShape;
  if (box.dimension == 2 && box.simplices)
    return {{Shape::triangle, 0, {0, 1, 3}}, {Shape::triangle, 0, {0, 3, 2}}};
  if (box.dimension == 2)
    return {{Shape::quadrilateral, 0, {0, 1, 3, 2}}};
  if (!box.simplices)
    return {{Shape::hexahedron, 0, {0, 1, 3, 2, 4, 5, 7, 6}}};
  const std::array<Index, 7> ring = {1, 3, 2, 6, 4, 5, 1};
  std::vector<Cell> cells;
  for (unsigned i = 0; i < 6; ++i)
    cells.push_back({Shape::tetrahedron, 0, {0, ring[i], ring[i + 1], 7}});
  return cells;
}
} // namespace

Index Box::vertex_at(const Point &position) const
{
  Index vertex = 0;
  for (unsigned d = dimension; d-- > 0;)
    vertex = vertex * (cells[d] + 1) + std::lround(position[d] / size[d] * cells[d]);
  return vertex;
}

Point Box::position_of(Index vertex) const
{
  Point position = {};
  for (unsigned d = 0; d < dimension; vertex /= cells[d++] + 1)
    position[d] = size[d] * (vertex % (cells[d] + 1)) / cells[d];
  return position;
}

Mesh make_box(const Box &box)
{
  const auto [nx, ny, nz] = box.cells;
  Mesh mesh{box.dimension, {}, {}, {{0, ""}}};
  for (Index vertex = 0; vertex < (nx + 1) * (ny + 1) * (box.dimension == 3 ? nz + 1 : 1); ++vertex)
    mesh.vertices.push_back(box.position_of(vertex));

  const auto pattern = unit_cells(box);
  mesh.cells.reserve(pattern.size() * nx * ny * nz);
  for (Index k = 0; k < nz; ++k)
    for (Index j = 0; j < ny; ++j)
      for (Index i = 0; i < nx; ++i)
        for (Cell cell : pattern) {
          for (Index &bits : cell)
            bits = i + (bits & 1) + (nx + 1) * (j + (bits >> 1 & 1) + (ny + 1) * (k + (bits >> 2)));
          mesh.cells.push_back(cell);
        }
  return mesh;
}
} // namespace oncoqmc
