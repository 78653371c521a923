#include <oncoqmc/records/voxel_outline.h>

#include <algorithm>
#include <map>

namespace oncoqmc {
namespace {
using ShapeValues = std::array<double, 8>;

/// The shape functions at the points of a lattice with `n` steps along each edge of a cell. It
/// keeps a `margin`, in steps, from the cell's faces. With 1/2, each point stands for an equal
/// part.
std::vector<ShapeValues> lattice_in(CellShape shape, unsigned n, double margin)
{
  const bool is_3d = dimension_of(shape) == 3;
  const unsigned n_layers = is_3d ? n : 0;
  const unsigned n_margins = is_simplex(shape) ? n_corners(shape) : 2;
  const double step = 1 / (n + n_margins * margin);
  std::vector<ShapeValues> points;
  for (unsigned k = 0; k <= n_layers; ++k)
    for (unsigned j = 0; j <= n; ++j)
      for (unsigned i = 0; i <= n; ++i) {
        const Point place = step * Point{i + margin, j + margin, is_3d ? k + margin : 0};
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

/// Makes each lattice once.
class Lattices {
public:
  explicit Lattices(double margin) : margin(margin) {}

  const std::vector<ShapeValues> &of(CellShape shape, unsigned n_steps)
  {
    std::vector<ShapeValues> &lattice = made[{shape, n_steps}];
    if (lattice.empty())
      lattice = lattice_in(shape, n_steps, margin);
    return lattice;
  }

private:
  double margin;
  std::map<std::pair<CellShape, unsigned>, std::vector<ShapeValues>> made;
};

/// The mean of an image over a lattice in a cell, whose vertices have these voxel indices.
double mean_over_lattice(const Image &image, const std::vector<ShapeValues> &lattice,
                         const Cell &cell, const std::vector<Point> &indices)
{
  double sum = 0, n_known = 0;
  for (const ShapeValues &weights : lattice) {
    Point place = {};
    for (unsigned corner = 0; corner < cell.size(); ++corner)
      place = place + weights[corner] * indices[cell[corner]];
    const std::optional<std::size_t> voxel = image.grid.voxel_at(place);
    if (voxel && !image.missing.empty() && image.missing[*voxel])
      continue;
    sum += voxel ? image.values[*voxel] : 0;
    ++n_known;
  }
  return n_known > 0 ? sum / n_known : 0;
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

std::vector<double> shares_of_cells(const Image &indicator, const Mesh &mesh)
{
  const std::vector<Point> indices = mesh.world_positions(indicator.grid.to_world.inverse());
  Lattices lattices(0.5);
  std::vector<double> shares;
  for (const Cell &cell : mesh.cells) {
    const BoundingBox around = box_around(cell, indices);
    if (const auto value = indicator.value_throughout(indicator.grid.touched_by(around))) {
      shares.push_back(*value);
      continue;
    }
    // Some three points to a voxel's side. The offset keeps round-off from deciding their number.
    const Point extent = around.extent();
    const double n_voxels = *std::max_element(extent.begin(), extent.end());
    const auto n_steps = static_cast<unsigned>(std::clamp(3 * n_voxels + 0.9, 3.0, 20.0));
    shares.push_back(mean_over_lattice(indicator, lattices.of(cell.shape, n_steps), cell, indices));
  }
  return shares;
}

VoxelOutline::VoxelOutline(const Image &image, double level, const Mesh &mesh)
    : distances(mesh.vertices.size(), HUGE_VAL)
{
  const Image indicator = indicator_of(image, level);
  const Region region(indicator);
  for (Index vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    is_inside.push_back(region.contains(mesh.world_position(vertex)));

  Lattices lattices(0);
  std::vector<Point> inside, outside;
  for (const Cell &cell : mesh.cells) {
    const BoundingBox around = mesh.world_box(cell);
    if (!region.may_touch(around))
      continue;

    const double diameter = mesh.diameter(cell);
    const auto n_steps =
        static_cast<unsigned>(std::clamp(diameter / region.voxel_side + 0.9, 3.0, 16.0));
    inside.clear();
    outside.clear();
    for (const ShapeValues &values : lattices.of(cell.shape, n_steps)) {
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
