#include <oncoqmc/mesh/simplices.h>

#include <algorithm>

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

namespace {
std::array<double, 8> compute_spread_point(CellShape shape, unsigned n)
{
  // The steps are the powers of 1 / x, where x^4 = x + 1: a Kronecker sequence in the unit cube.
  constexpr Point steps = {0.8191725134, 0.6710436067, 0.5497004779};
  const unsigned dimension = dimension_of(shape);
  std::array<double, 5> cuts = {0, 1, 1, 1, 1};
  for (unsigned d = 0; d < dimension; ++d) {
    const double x = 0.5 + n * steps[d];
    cuts[d + 1] = x - std::floor(x);
  }
  std::array<double, 8> weights = {};
  if (is_simplex(shape)) { // The gaps between sorted uniform numbers are uniform on a simplex.
    std::sort(cuts.begin(), cuts.end());
    for (unsigned i = 0; i <= dimension; ++i)
      weights[i] = cuts[i + 1] - cuts[i];
    return weights;
  }
  for (unsigned i = 0; i < n_corners(shape); ++i) {
    weights[i] = 1;
    for (unsigned d = 0; d < dimension; ++d)
      weights[i] *= (lexicographic_corner(shape, i) >> d & 1) != 0 ? cuts[d + 1] : 1 - cuts[d + 1];
  }
  return weights;
}
} // namespace

// Millions of cells ask for the first few.
std::array<double, 8> spread_point(CellShape shape, unsigned n)
{
  constexpr unsigned n_kept = 64;
  static const auto kept = [] {
    std::array<std::array<std::array<double, 8>, n_kept>, 4> of_shapes = {};
    for (unsigned s = 0; s < of_shapes.size(); ++s)
      for (unsigned p = 0; p < n_kept; ++p)
        of_shapes[s][p] = compute_spread_point(static_cast<CellShape>(s), p);
    return of_shapes;
  }();
  return n < n_kept ? kept[static_cast<unsigned>(shape)][n] : compute_spread_point(shape, n);
}
} // namespace oncoqmc
