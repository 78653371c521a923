#include <oncoqmc/model/voxel_outline.h>

#include <algorithm>
#include <map>

namespace oncoqmc {
namespace {
using ShapeValues = std::array<double, 8>;

/// The shape functions at the points of a lattice with `n` steps along each edge of a cell.
std::vector<ShapeValues> lattice_in(CellShape shape, unsigned n)
{
  const unsigned n_layers = dimension_of(shape) == 3 ? n : 0;
  std::vector<ShapeValues> points;
  for (unsigned k = 0; k <= n_layers; ++k)
    for (unsigned j = 0; j <= n; ++j)
      for (unsigned i = 0; i <= n; ++i) {
        const Point place = (1.0 / n) * Point{1.0 * i, 1.0 * j, 1.0 * k};
        if (is_simplex(shape)) {
          if (i + j + k <= n)
            points.push_back({1 - place[0] - place[1] - place[2], place[0], place[1], place[2]});
          continue;
        }
        ShapeValues &values = points.emplace_back();
        for (unsigned corner = 0; corner < n_corners(shape); ++corner) {
          values[corner] = 1;
          for (unsigned d = 0; d < dimension_of(shape); ++d)
            values[corner] *=
                (lexicographic_corner(shape, corner) >> d & 1) != 0 ? place[d] : 1 - place[d];
        }
      }
  return points;
}

/// The region in which an indicator's interpolant is at least 1/2.
class Region {
public:
  explicit Region(const Image &indicator) : sampler(indicator)
  {
    const Affine &to_world = indicator.grid.to_world;
    for (std::size_t voxel = 0; voxel < indicator.values.size(); ++voxel)
      if (indicator.values[voxel] != 0)
        centres.include(to_world(indicator.grid.indices(voxel)));
    for (const Point &axis : to_world.axes) {
      margin += norm(axis);
      voxel_side = std::min(voxel_side, norm(axis));
    }
  }

  /// Vertices often lie on the voxels' faces, at exactly 1/2: round-off must not decide there.
  bool contains(const Point &position) const { return sampler.linear(position) >= 0.4999; }

  bool may_touch(const BoundingBox &box) const
  {
    for (unsigned d = 0; d < 3; ++d)
      if (box.high[d] < centres.low[d] - margin || box.low[d] > centres.high[d] + margin)
        return false;
    return true;
  }

  /// How far the outline is from a point, towards another on its other side; by bisection.
  double distance_towards(const Point &from, const Point &to) const
  {
    constexpr unsigned n_halvings = 12;
    const bool starts_inside = contains(from);
    double near = 0, far = 1;
    for (unsigned i = 0; i < n_halvings; ++i) {
      const double middle = (near + far) / 2;
      if (contains(from + middle * (to - from)) == starts_inside)
        near = middle;
      else
        far = middle;
    }
    return (near + far) / 2 * norm(to - from);
  }

  double voxel_side = HUGE_VAL; ///< The shortest.

private:
  ImageSampler sampler;
  BoundingBox centres; ///< Of its voxels.
  double margin = 0;
};

/// The distance from a corner to the outline, by way of the nearest points beyond it.
double distance_to_outline(const Region &region, const Point &corner,
                           const std::vector<Point> &beyond, double spacing)
{
  double nearest = HUGE_VAL;
  for (const Point &point : beyond)
    nearest = std::min(nearest, norm(point - corner));
  double distance = HUGE_VAL;
  for (const Point &point : beyond)
    if (norm(point - corner) <= nearest + 0.47 * spacing) // No lattice has ties at this share.
      distance = std::min(distance, region.distance_towards(corner, point));
  return distance;
}
} // namespace

Image indicator_of(Image image, double level)
{
  for (double &value : image.values)
    value = value >= level ? 1 : 0;
  return image;
}

VoxelOutline::VoxelOutline(const Image &image, double level, const Mesh &mesh)
    : distances(mesh.vertices.size(), HUGE_VAL)
{
  const Image indicator = indicator_of(image, level);
  const Region region(indicator);
  for (Index vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    is_inside.push_back(region.contains(mesh.world_position(vertex)));

  std::map<std::pair<CellShape, unsigned>, std::vector<ShapeValues>> lattices;
  std::vector<Point> inside, outside;
  for (const Cell &cell : mesh.cells) {
    BoundingBox around;
    for (const Index vertex : cell)
      around.include(mesh.world_position(vertex));
    if (!region.may_touch(around))
      continue;

    const double diameter = mesh.diameter(cell);
    const auto n_steps =
        static_cast<unsigned>(std::clamp(diameter / region.voxel_side + 0.9, 3.0, 16.0));
    std::vector<ShapeValues> &lattice = lattices[{cell.shape, n_steps}];
    if (lattice.empty())
      lattice = lattice_in(cell.shape, n_steps);
    inside.clear();
    outside.clear();
    for (const ShapeValues &values : lattice) {
      const Point position = mesh.to_world(mesh.position_in(cell, values));
      (region.contains(position) ? inside : outside).push_back(position);
    }

    for (const Index vertex : cell)
      distances[vertex] =
          std::min(distances[vertex],
                   distance_to_outline(region, mesh.world_position(vertex),
                                       is_inside[vertex] ? outside : inside, diameter / n_steps));
  }
}
} // namespace oncoqmc
