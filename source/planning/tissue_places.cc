#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/mesh/load_mesh.h>
#include <oncoqmc/mesh/meshing/tissue_labels.h>
#include <oncoqmc/planning/tissue_places.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace oncoqmc {
namespace {
bool contains(const std::vector<int> &tags, int tag)
{
  return std::find(tags.begin(), tags.end(), tag) != tags.end();
}

std::string plain(const std::string &name)
{
  return fold(replace_all(name, "\"", ""));
}

/// The corners of the cells that are chosen, each once.
template <typename Predicate>
std::vector<Index> corners_of(const Mesh &mesh, const Predicate &is_chosen)
{
  std::vector<bool> is_corner(mesh.vertices.size());
  for (const Cell &cell : mesh.cells)
    if (is_chosen(cell))
      for (const Index vertex : cell)
        is_corner[vertex] = true;
  std::vector<Index> corners;
  for (Index vertex = 0; vertex < is_corner.size(); ++vertex)
    if (is_corner[vertex])
      corners.push_back(vertex);
  return corners;
}

/// 1 in the voxels of the label image that belong to a tissue, whether they are meshed or not.
Image paint_tissue(const StudySettings &settings, const std::string &tissue, const Mesh &mesh,
                   const std::vector<int> &tags)
{
  constexpr const char *key = "Mesh/Labels";
  Image image = read_tissue_labels(settings.mesh, settings.images.placement);
  // The layers of a segmentation repeat their labels, so only names tell its regions apart.
  const bool has_layers = image.n_volumes > 1;
  std::set<std::string> names = {plain(tissue)};
  for (const int tag : tags)
    if (has_layers)
      names.insert(plain(mesh.tag_names.at(tag)));

  Segmentation segmentation(std::move(image), key, "Name a label image");
  std::vector<double> belongs(segmentation.regions.size());
  for (const auto &[labels, name] : parse_pairs(settings.mesh.labels, key))
    for (const std::size_t region : segmentation.choose(labels))
      if (names.count(plain(name)) > 0)
        belongs[region] = 1;
  for (std::size_t r = 0; r < belongs.size(); ++r) {
    const Segmentation::Region &region = segmentation.regions[r];
    if (!region.name.empty() && names.count(plain(region.name)) > 0)
      belongs[r] = 1;
    if (const auto range = to_label_range(tissue); range && !has_layers)
      if (const auto [lowest, highest] = *range; lowest <= region.label && region.label <= highest)
        belongs[r] = 1;
  }
  return std::move(segmentation).paint(belongs);
}

/// Whether a box of voxel indices overlaps a voxel of the mask. To touch one is not enough.
bool overlaps(const BoundingBox &indices, const Image &mask)
{
  constexpr double half_a_voxel = 0.5 - 1e-6;
  const auto &shape = mask.grid.shape;
  std::array<std::size_t, 3> first = {}, end = {};
  for (unsigned d = 0; d < 3; ++d) {
    const auto within_image = [&](double index) {
      return static_cast<std::size_t>(std::clamp(index, 0.0, static_cast<double>(shape[d])));
    };
    first[d] = within_image(std::ceil(indices.low[d] - half_a_voxel));
    end[d] = within_image(std::floor(indices.high[d] + half_a_voxel) + 1);
  }
  for (std::size_t k = first[2]; k < end[2]; ++k)
    for (std::size_t j = first[1]; j < end[1]; ++j)
      for (std::size_t i = first[0]; i < end[0]; ++i)
        if (mask.values[i + shape[0] * (j + shape[1] * k)] > 0)
          return true;
  return false;
}

void find_in_image(const StudyInputs &inputs, const std::string &tissue,
                   const std::string &parameter, TissuePlaces &places)
{
  const Mesh &mesh = inputs.discretization->part().mesh;
  std::vector<int> tags;
  try {
    tags = mesh.find_tags(tissue, parameter);
  } catch (const InputError &) {
    tags.clear(); // It may still be a label that is not meshed.
  }
  const Image mask = paint_tissue(inputs.settings, tissue, mesh, tags);
  for (std::size_t voxel = 0; voxel < mask.grid.size(); ++voxel)
    if (mask.values[voxel] > 0)
      places.points.push_back(mask.grid.to_world(mask.grid.indices(voxel)));
  if (places.points.empty())
    tags = mesh.find_tags(tissue, parameter); // This refusal lists the tissues.

  const Affine to_indices = mask.grid.to_world.inverse();
  places.vertices = corners_of(mesh, [&](const Cell &cell) {
    BoundingBox around;
    for (const Index vertex : cell)
      around.include(to_indices(mesh.world_position(vertex)));
    return contains(tags, cell.tag) || overlaps(around, mask);
  });
}

/// The vertices of the tissue in the mesh's file, where nothing is excluded yet.
std::vector<Point> read_excluded(const StudyInputs &inputs, const std::vector<int> &tags)
{
  MPI_Comm comm = inputs.discretization->part().comm;
  MeshSettings settings = inputs.settings.mesh;
  settings.excluded_tissues.clear();
  std::vector<std::string> repeated_warnings;
  const logging::Capture quiet(repeated_warnings);
  const LoadedMesh whole(settings, inputs.settings.images, comm);
  std::vector<Point> points;
  for (const Index vertex :
       corners_of(whole.mesh, [&](const Cell &cell) { return contains(tags, cell.tag); }))
    points.push_back(whole.mesh.world_position(vertex));
  broadcast(points, 0, comm);
  return points;
}
} // namespace

TissuePlaces::TissuePlaces(const StudyInputs &inputs, const std::string &tissue,
                           const std::string &parameter)
{
  const MeshPart &part = inputs.discretization->part();
  const MeshSettings &settings = inputs.settings.mesh;
  if (settings.is_from_image())
    collectively(part.comm, [&] { find_in_image(inputs, tissue, parameter, *this); });
  else {
    const std::vector<int> tags = part.mesh.find_tags(tissue, parameter);
    vertices = corners_of(part.mesh, [&](const Cell &cell) { return contains(tags, cell.tag); });
    bool is_excluded = false;
    for (const std::string &excluded : split(settings.excluded_tissues, ','))
      for (const int tag : part.mesh.find_tags(excluded, "Mesh/Excluded tissues"))
        is_excluded = is_excluded || contains(tags, tag);
    if (is_excluded)
      points = read_excluded(inputs, tags);
  }
  if (!on_any_rank(!vertices.empty() || !points.empty(), part.comm))
    throw InputError(parameter, format("the tissue {} has no cell and no voxel", quote(tissue)),
                     "Name a label image that shows it as the Mesh/File");
}
} // namespace oncoqmc
