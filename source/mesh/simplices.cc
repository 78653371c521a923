#include <oncoqmc/mesh/simplices.h>

namespace oncoqmc {
namespace {
std::vector<Simplex> split_cell(CellShape shape)
{
  if (is_simplex(shape))
    return {{1, 2, 4, 8}};
  const auto bit = [](unsigned corner) { return static_cast<CornerSet>(1 << corner); };
  const auto centre = static_cast<CornerSet>((1 << n_corners(shape)) - 1);
  std::vector<Simplex> simplices;
  for (const auto &face : faces_of(shape)) {
    CornerSet middle = 0;
    for (const unsigned corner : face)
      middle |= bit(corner);
    const std::size_t n_edges = face.size() == 2 ? 1 : face.size();
    for (std::size_t e = 0; e < n_edges; ++e)
      simplices.push_back({centre, bit(face[e]), bit(face[(e + 1) % face.size()]), middle});
  }
  return simplices;
}
} // namespace

const std::vector<Simplex> &simplices_of(CellShape shape)
{
  static const std::array<std::vector<Simplex>, 4> splits = {
      split_cell(CellShape::triangle), split_cell(CellShape::quadrilateral),
      split_cell(CellShape::tetrahedron), split_cell(CellShape::hexahedron)};
  return splits[static_cast<unsigned>(shape)];
}

Affine simplex_map(const Mesh &mesh, const Cell &cell, const Simplex &simplex)
{
  const auto position = [&](Index vertex) { return mesh.vertices[vertex]; };
  Affine map;
  map.origin = mean_over(simplex[0], cell, position);
  for (unsigned d = 0; d < mesh.dimension; ++d)
    map.axes[d] = mean_over(simplex[d + 1], cell, position) - map.origin;
  return map;
}
} // namespace oncoqmc
