#include <oncoqmc/mesh/box.h>

#include <algorithm>
#include <utility>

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

Mesh make_part_of_box(const Box &box,
                      const std::function<bool(const Point &, const Point &)> &wanted)
{
  const auto [nx, ny, nz] = box.cells;
  Mesh mesh{box.dimension};
  mesh.vertices.resize(std::size_t(nx + 1) * (ny + 1) * (box.dimension == 3 ? nz + 1 : 1));
  for (Index vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    mesh.vertices[vertex] = box.position_of(vertex);

  const auto pattern = unit_cells(box);
  const auto offset_of = [row = nx + 1, column = ny + 1](Index bits) {
    return (bits & 1) + row * ((bits >> 1 & 1) + column * (bits >> 2));
  };
  std::vector<std::pair<Index, Index>> cubes; // Each one's number and first vertex.
  for (Index cube = 0; cube < nx * ny * nz; ++cube) {
    const Index first = cube % nx + (nx + 1) * (cube / nx % ny + (ny + 1) * (cube / nx / ny));
    if (wanted(mesh.vertices[first], mesh.vertices[first + offset_of((1 << box.dimension) - 1)]))
      cubes.emplace_back(cube, first);
  }
  mesh.cells.reserve(pattern.size() * cubes.size());
  for (const auto &[cube, first] : cubes)
    for (std::size_t i = 0; i < pattern.size(); ++i) {
      Cell &cell = mesh.cells.emplace_back(pattern[i]);
      cell.tag = static_cast<int>(cube * pattern.size() + i);
      for (Index &bits : cell)
        bits = first + offset_of(bits);
    }
  return mesh;
}

Mesh make_box(const Box &box)
{
  Mesh mesh = make_part_of_box(box, [](const Point &, const Point &) { return true; });
  for (Cell &cell : mesh.cells)
    cell.tag = 0;
  mesh.tag_names = {{0, ""}};
  return mesh;
}
} // namespace oncoqmc
