#include <oncoqmc/mesh/mesh_messages.h>
#include <oncoqmc/mesh/point_locator.h>
#include <oncoqmc/output/result_arrays.h>

namespace oncoqmc {
namespace {
/// Voxels that fill the mesh's box, with about one for each vertex of a mesh that fills it.
VoxelGrid grid_around(const MeshFigures &mesh)
{
  constexpr double most_along_an_axis = 512;
  const double size =
      std::pow(mesh.measure / static_cast<double>(mesh.n_vertices), 1.0 / mesh.dimension);
  VoxelGrid grid;
  Affine to_mesh;
  for (unsigned d = 0; d < mesh.dimension; ++d) {
    const double length = mesh.box.high[d] - mesh.box.low[d];
    const double count = std::clamp(std::floor(length / size), 1.0, most_along_an_axis);
    grid.shape[d] = static_cast<std::size_t>(count);
    to_mesh.axes[d][d] = length / count;
    to_mesh.origin[d] = mesh.box.low[d] + length / count / 2;
  }
  grid.to_world = mesh.to_world * to_mesh;
  return grid;
}
} // namespace

void ResultArrays::keep(const StudyInputs &inputs, const MapSet &maps)
{
  const ProcessGroups &groups = inputs.groups();
  const MeshPart &part = inputs.discretization->part();
  if (fields.empty()) {
    groups.run_on_first([&] { mesh = part.assemble_whole(); });
    broadcast_mesh(mesh, groups.world);
    if (inputs.settings.mesh.sphere_radius == 0)
      grid = inputs.scan ? inputs.scan->grid : grid_around(inputs.discretization->figures);
  }
  for (const std::vector<NamedField> *list : {&maps.fields, &maps.without_image})
    for (const NamedField &given : *list) {
      Field &kept = fields[given.name];
      kept.remnant.cavities = maps.remnant.cavities;
      groups.run_on_first([&] { kept.values = part.on_whole_mesh(*given.values); });
      broadcast(kept.values, 0, groups.world);
    }
}

void ResultArrays::keep(const StudyInputs &inputs, const ShowMaps &show_maps)
{
  MPI_Comm world = inputs.groups().world;
  std::vector<std::pair<std::string, KeptImage>> list;
  on_first_rank(world, [&] {
    show_maps([&](const VoxelMap &map) {
      list.push_back({map.name, {map.scan.grid, {map.values.begin(), map.values.end()}}});
    });
  });
  list.resize(static_cast<std::size_t>(reduce(static_cast<double>(list.size()), MPI_MAX, world)));
  for (auto &[name, voxels] : list) {
    broadcast(name, 0, world);
    broadcast_bytes(&voxels.grid, sizeof voxels.grid, 0, world);
    broadcast(voxels.values, 0, world);
    voxel_maps[name] = std::move(voxels);
  }
}

std::vector<std::string> ResultArrays::names_of_fields() const
{
  std::vector<std::string> names;
  for (const auto &[name, own] : fields)
    names.push_back(name);
  return names;
}

std::vector<std::string> ResultArrays::names_of_images() const
{
  std::vector<std::string> names = grid ? names_of_fields() : std::vector<std::string>();
  for (const auto &[name, voxels] : voxel_maps)
    names.push_back(name);
  return names;
}

VoxelMap ResultArrays::image(const std::string &name) const
{
  if (!grid || fields.count(name) == 0) {
    const KeptImage &voxels = voxel_maps.at(name);
    return {name, {voxels.grid}, {voxels.values.begin(), voxels.values.end()}};
  }
  const Field &own = fields.at(name);
  VoxelMap map = {name, {*grid}, std::move(rasterize(mesh, *grid, {&own.values})[0])};
  finish_image(name, map.values, *grid, own.remnant);
  return map;
}
} // namespace oncoqmc
