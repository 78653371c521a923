#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/box.h>
#include <oncoqmc/mesh/meshing/gmsh_library.h>
#include <oncoqmc/mesh/meshing/meshing.h>
#include <oncoqmc/mesh/meshing/outline.h>
#include <oncoqmc/mesh/repair.h>
#include <oncoqmc/mesh/topology.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
void require_cell_count(double n_cells, double size)
{
  if (n_cells > 1e8)
    throw InputError("--size", format("{:g} mm would need {:.2g} cells", size, n_cells),
                     "Choose a larger size");
}

/// Drops specks, which are noise of the segmentation, and puts the rest in order.
Mesh finish(Mesh mesh, const TissueImage &image)
{
  const std::vector<Index> piece_of = label_pieces(mesh);
  std::vector<std::size_t> piece_size(mesh.cells.size());
  for (const Index piece : piece_of)
    ++piece_size[piece];
  std::vector<Cell> kept;
  for (std::size_t c = 0; c < piece_of.size(); ++c)
    if (1000 * piece_size[piece_of[c]] >= piece_of.size())
      kept.push_back(mesh.cells[c]);
  if (kept.empty())
    throw InputError(image.classes.file, "the selected tissues fill no cell",
                     "Choose a smaller --size, or for a slice another --at");
  mesh.cells = std::move(kept);
  put_in_canonical_order(mesh);
  return mesh;
}
} // namespace

Mesh mesh_volume(const TissueImage &image, double size)
{
  const Point extent = image.box.extent();
  require_cell_count(6 * (extent[0] / size + 1) * (extent[1] / size + 1) * (extent[2] / size + 1),
                     size);
  Box box{3};
  for (unsigned d = 0; d < 3; ++d) {
    box.cells[d] = static_cast<Index>(std::ceil(extent[d] / size));
    box.size[d] = size * box.cells[d];
  }
  Mesh mesh = make_box(box);
  for (Point &vertex : mesh.vertices)
    vertex = vertex + image.box.low;
  assign_tissues(mesh, image, true);
  return finish(std::move(mesh), image);
}

Mesh mesh_slice(const TissueImage &image, unsigned axis, double position, double size)
{
  Affine plane;
  std::rotate(plane.axes.begin() + axis, plane.axes.begin() + axis + 1, plane.axes.end());
  plane.origin[axis] = position;
  const Affine to_plane = plane.inverse();
  const BoundingBox box = {to_plane(image.box.low), to_plane(image.box.high)};
  if (box.low[2] > 0 || box.high[2] < 0)
    throw InputError(
        "--at", format("the plane {} = {:g} misses the tissues", "xyz"[axis], position),
        format("Choose between {:g} and {:g}", image.box.low[axis], image.box.high[axis]));
  require_cell_count(10 * box.extent()[0] * box.extent()[1] / (size * size), size);

  const ImageSampler sampler(image.classes);
  const auto &axes = image.classes.grid.to_world.axes;
  const double voxel_size = std::min({norm(axes[0]), norm(axes[1]), norm(axes[2])});
  Mesh mesh =
      triangulate(trace_outline([&](const Point &p) { return sampler.nearest(plane(p)) > 0; }, box,
                                voxel_size, size),
                  size);
  mesh.to_world = plane;
  put_in_canonical_order(mesh);
  assign_tissues(mesh, image, false);
  return finish(std::move(mesh), image);
}
} // namespace oncoqmc
