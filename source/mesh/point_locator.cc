#include <oncoqmc/base/parallel.h>
#include <oncoqmc/mesh/point_locator.h>
#include <oncoqmc/mesh/simplices.h>

#include <algorithm>
#include <utility>

namespace oncoqmc {
namespace {
constexpr double margin = 1e-8;

double spacing_of_vertices(const Mesh &mesh, const BoundingBox &box)
{
  const Point extent = box.extent();
  const double volume = extent[0] * extent[1] * (mesh.dimension == 3 ? extent[2] : 1);
  const double volume_of_each = volume / static_cast<double>(mesh.vertices.size());
  return mesh.cells.empty() ? 1 : std::pow(volume_of_each, 1.0 / mesh.dimension);
}

/// Finds points in one cell after another. It inverts each simplex's map when first needed.
class CellLocator {
public:
  explicit CellLocator(const Mesh &mesh) : mesh(mesh) {}

  std::optional<Interpolation> locate(const Cell &cell, const Point &position);

private:
  const Mesh &mesh;
  const Cell *last_cell = nullptr;
  std::vector<Affine> to_simplices;
};

std::optional<Interpolation> CellLocator::locate(const Cell &cell, const Point &position)
{
  if (std::exchange(last_cell, &cell) != &cell)
    to_simplices.clear();
  const std::vector<Simplex> &simplices = simplices_of(cell.shape);
  for (std::size_t number = 0; number < simplices.size(); ++number) {
    const Simplex &simplex = simplices[number];
    if (number == to_simplices.size())
      to_simplices.push_back(simplex_map(mesh, cell, simplex).inverse());
    const Point local = to_simplices[number](position);
    const double third = mesh.dimension == 3 ? local[2] : 0;
    const std::array<double, 4> shares = {1 - local[0] - local[1] - third, local[0], local[1],
                                          third};
    if (!std::all_of(shares.begin(), shares.end(), [&](double s) { return s >= -margin; }))
      continue;
    Interpolation found{cell};
    for (unsigned s = 0; s <= mesh.dimension; ++s)
      for (unsigned corner = 0; corner < cell.size(); ++corner)
        found.weights[corner] +=
            (simplex[s] >> corner & 1) * shares[s] / __builtin_popcount(simplex[s]);
    return found;
  }
  return std::nullopt;
}

} // namespace

std::optional<Interpolation> locate_in(const Mesh &mesh, const Cell &cell, const Point &position)
{
  return CellLocator(mesh).locate(cell, position);
}

PointLocator::PointLocator(const Mesh &mesh)
    : mesh(mesh), box(mesh.bounding_box()), cubes(box, spacing_of_vertices(mesh, box)),
      buckets(cubes.size())
{
  for (Index c = 0; c < mesh.cells.size(); ++c) {
    const GridBlock covered = cubes.covering(box_around(mesh.cells[c], mesh.vertices));
    covered.for_each([&](std::size_t cube) { buckets[cube].push_back(c); });
  }
}

std::optional<Interpolation> PointLocator::locate(const Point &position) const
{
  for (unsigned d = 0; d < mesh.dimension; ++d)
    if (position[d] < box.low[d] - margin || position[d] > box.high[d] + margin)
      return std::nullopt;

  CellLocator locator(mesh);
  for (const Index c : buckets[cubes.number_at(position)])
    if (const auto found = locator.locate(mesh.cells[c], position))
      return found;
  return std::nullopt;
}

std::vector<std::vector<double>> rasterize(const Mesh &mesh, const VoxelGrid &grid,
                                           const std::vector<const std::vector<double> *> &fields)
{
  std::vector<std::vector<double>> rasters(fields.size(),
                                           std::vector<double>(grid.size(), -HUGE_VAL));
  const Affine to_mesh = mesh.to_world.inverse(), to_indices = grid.to_world.inverse();
  double thickness = 0;
  for (const Point &axis : grid.to_world.axes)
    thickness = mesh.dimension == 2 ? std::max(thickness, std::abs(to_mesh.linear(axis)[2])) : 0;
  Point reach = to_indices.linear(thickness / 2 * mesh.to_world.axes[2]);
  for (double &length : reach)
    length = std::abs(length) + VoxelGrid::face_tolerance;
  const std::vector<Point> indices = mesh.world_positions(to_indices);

  CellLocator locator(mesh);
  for (const Cell &cell : mesh.cells)
    grid.near(box_around(cell, indices), reach).for_each([&](std::size_t voxel) {
      if (rasters[0][voxel] != -HUGE_VAL)
        return;
      const Point position = to_mesh(grid.to_world(grid.indices(voxel)));
      if (mesh.dimension == 2 &&
          std::abs(position[2] / thickness - VoxelGrid::face_tolerance) >= 0.5)
        return;
      if (const auto interpolation = locator.locate(cell, position))
        for (std::size_t f = 0; f < fields.size(); ++f)
          rasters[f][voxel] = (*interpolation)(fields[f]->data());
    });
  return rasters;
}

std::vector<std::vector<double>> rasterize(const MeshPart &part, const VoxelGrid &grid,
                                           const std::vector<const std::vector<double> *> &fields)
{
  auto rasters = rasterize(part.mesh, grid, fields); // Each rank fills the voxels in its own cells.
  for (std::vector<double> &raster : rasters)
    reduce(raster, MPI_MAX, part.comm);
  return rasters;
}

void fill_outside(std::vector<double> &voxels, double least)
{
  for (double &value : voxels)
    value = value == -HUGE_VAL ? 0 : std::max(value, least);
}
} // namespace oncoqmc
