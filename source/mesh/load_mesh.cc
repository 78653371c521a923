#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/mesh/coarsening.h>
#include <oncoqmc/mesh/load_mesh.h>
#include <oncoqmc/mesh/mesh_messages.h>
#include <oncoqmc/mesh/meshing/meshing.h>
#include <oncoqmc/mesh/meshing/tissue_labels.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/refinement.h>
#include <oncoqmc/mesh/sphere.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Coordinates = MeshSettings::Coordinates;

/// FreeSurfer's surface RAS takes any volume as coronal slices around the origin.
Affine from_surface_ras(const ImageSettings &images)
{
  if (images.reference.empty())
    throw InputError("Mesh/Coordinates", "surface RAS does not say where it lies in the scanner",
                     "Set Quantities of interest/Reference image to the subject's mri/orig.mgz");
  if (images.move_of(images.reference))
    throw InputError("Mesh/Coordinates",
                     "the Reference image has a transform, which a mesh cannot follow",
                     "Bring the other images into its frame instead");
  const ScanGrid scan = images.read_grid(images.reference);
  const auto &[shape, to_world] = scan.grid;
  const Point middle = {static_cast<double>(shape[0]) / 2, static_cast<double>(shape[1]) / 2,
                        static_cast<double>(shape[2]) / 2};
  Affine to_surface = {{{{-norm(to_world.axes[0]), 0, 0},
                         {0, 0, -norm(to_world.axes[1])},
                         {0, norm(to_world.axes[2]), 0}}}};
  bool conformed = true;
  for (unsigned d = 0; d < 3; ++d)
    conformed = conformed && dot(to_surface.axes[d], to_world.axes[d]) >
                                 0.8 * dot(to_world.axes[d], to_world.axes[d]);

  // A scan in another format and order is one that FreeSurfer conformed, which keeps its centre.
  Affine result = {Affine().axes, to_world(middle)};
  const std::string name = lower_case(images.reference);
  const bool turn = conformed || ends_with(name, ".mgz") || ends_with(name, ".mgh");
  for (unsigned d = 0; d < 3 && turn; ++d)
    result.axes[d] = to_world.linear(to_surface.inverse().axes[d]);
  if (!conformed)
    logging::warn(format("{} is not in FreeSurfer's conformed order, so the mesh is {}. The volume "
                         "that the surfaces come from, such as orig.mgz, leaves no doubt.",
                         images.reference,
                         turn ? "turned to its axes" : "only moved to its centre"));
  return result;
}

Affine choose_transform(const MeshSettings &settings, const ImageSettings &images,
                        ImportedMesh &imported)
{
  const bool marked_lps = imported.space == "lps";
  const Coordinates marked = marked_lps ? Coordinates::lps : Coordinates::ras;
  const Coordinates used =
      settings.coordinates == Coordinates::automatic ? marked : settings.coordinates;
  if (!imported.space.empty() && used != marked)
    logging::warn(format("{} is marked as {}, but Mesh/Coordinates overrides that.", settings.file,
                         marked_lps ? "LPS" : "RAS"));
  if (used != Coordinates::ras)
    imported.notes.push_back(format("took the coordinates from {} to RAS",
                                    used == Coordinates::lps ? "LPS" : "surface RAS"));
  Affine to_world = used == Coordinates::freesurfer ? from_surface_ras(images)
                    : used == Coordinates::lps      ? from_lps(Affine())
                                                    : Affine();
  for (Point &axis : to_world.axes)
    axis = settings.scale * axis;
  return to_world;
}

RepairedMesh read_mesh_file(const MeshSettings &settings, const ImageSettings &images)
{
  ImportedMesh imported = read_mesh(settings.file, settings.tag_array);
  imported.notes.insert(imported.notes.begin(), "read as " + imported.format_name);
  const Affine to_world = choose_transform(settings, images, imported);
  RepairedMesh loaded =
      repair(std::move(imported), to_world, split(settings.excluded_tissues, ','));

  const double size = norm(loaded.mesh.bounding_box().extent());
  if (size < 1)
    logging::warn(format("{} is only {:.3g} mm across. If it is in metres, set Mesh/Scale = 1000.",
                         settings.file, size));
  if (size > 1e4)
    logging::warn(format("{} is {:.3g} mm across. If it is in micrometres, set Mesh/Scale = 0.001.",
                         settings.file, size));
  return loaded;
}

RepairedMesh mesh_image(const MeshSettings &settings, const ImageSettings &images)
{
  for (const auto &[key, is_set] : {std::pair("Mesh/Scale", settings.scale != 1),
                                    {"Mesh/Coordinates", settings.coordinates > Coordinates::ras},
                                    {"Mesh/Tag array", !settings.tag_array.empty()}})
    if (is_set)
      throw InputError(key,
                       "Mesh/File is an image, whose header gives its place and whose labels "
                       "give the tissues",
                       "Leave this at its default");
  TissueSelection selection;
  selection.labels_option = "Mesh/Labels";
  for (const auto &[labels, name] : parse_pairs(settings.labels, selection.labels_option)) {
    selection.labels.push_back(labels);
    selection.names.push_back(name);
  }
  const TissueImage image(read_tissue_labels(settings, images), selection);
  const MeshingOptions options = {settings.cell_size, "Mesh/Cell size",
                                  settings.cell_type == MeshSettings::CellType::simplex};
  RepairedMesh loaded = {mesh_volume(image, options),
                         {format("meshed the image with cubes of {:g} mm", settings.cell_size)}};
  for (auto &note : compare_volumes(loaded.mesh, image, options))
    loaded.notes.push_back(std::move(note));

  if (const std::size_t count =
          exclude_tissues(loaded.mesh, split(settings.excluded_tissues, ','))) {
    if (loaded.mesh.cells.empty())
      throw InputError("Mesh/Excluded tissues", "no cell is left", "Exclude fewer");
    loaded.notes.push_back(format("dropped {} cells of excluded tissues", count));
    put_in_canonical_order(loaded.mesh);
  }
  return loaded;
}

Mesh mesh_sphere(const MeshSettings &settings)
{
  const MeshSettings usual;
  for (const auto &[key, is_set] : {std::pair("Mesh/File", !settings.file.empty()),
                                    {"Mesh/Tissue maps", !settings.tissue_maps.empty()},
                                    {"Mesh/Labels", !settings.labels.empty()},
                                    {"Mesh/Box size", settings.box_size != usual.box_size},
                                    {"Mesh/Box cells", settings.box_cells != usual.box_cells},
                                    {"Mesh/Scale", settings.scale != usual.scale},
                                    {"Mesh/Coordinates", settings.coordinates > Coordinates::ras},
                                    {"Mesh/Tag array", !settings.tag_array.empty()},
                                    {"Mesh/Excluded tissues", !settings.excluded_tissues.empty()}})
    if (is_set)
      throw InputError(key, "the mesh is a sphere, to which this does not apply",
                       "Leave this at its default, or set Mesh/Sphere radius = 0");
  return make_sphere(settings.sphere_radius, settings.n_shells());
}
} // namespace

LoadedMesh::LoadedMesh(const MeshSettings &settings, const ImageSettings &images, MPI_Comm world)
{
  on_first_rank_with_threads(world, [&] {
    if (settings.sphere_radius > 0)
      mesh = mesh_sphere(settings);
    else if (settings.coarsened_to > 0)
      load_coarsened(settings, images);
    else
      load(settings, images);
    figures = MeshFigures(mesh);
  });
  broadcast_figures(figures, world);
  broadcast_bytes(&n_refinements, sizeof n_refinements, 0, world);
}

LoadedMesh::LoadedMesh(const std::function<Mesh()> &make, MPI_Comm world)
{
  on_first_rank_with_threads(world, [&] {
    mesh = make();
    figures = MeshFigures(mesh);
  });
  broadcast_figures(figures, world);
}

void LoadedMesh::load_coarsened(MeshSettings settings, const ImageSettings &images)
{
  const bool from_image = settings.is_from_image();
  if (from_image) {
    settings.cell_size = settings.coarsened_to;
    settings.refinements = 0;
    settings.cell_type = MeshSettings::CellType::simplex;
  }
  load(settings, images);
  if (!from_image)
    mesh = coarsen(mesh, settings.coarsened_to);
  coarse = {};
  n_refinements = 0;
}

void LoadedMesh::load(const MeshSettings &settings, const ImageSettings &images)
{
  const bool from_image = settings.is_from_image();
  if (!from_image && (!settings.labels.empty() || settings.cell_size != MeshSettings().cell_size))
    throw InputError(settings.labels.empty() ? "Mesh/Cell size" : "Mesh/Labels",
                     "Mesh/File is no image",
                     "Name a label image there, or leave this at its default");
  if (!settings.has_files() && settings.coordinates > Coordinates::ras)
    throw InputError("Mesh/Coordinates", "the box is always in RAS",
                     "Name a Mesh/File, or use auto");
  if (auto box = settings.box()) {
    mesh = make_box(*box);
    auto &counts = box->cells;
    const auto is_even = [](Index count) { return count % 2 == 0; };
    for (; !box->simplices && std::all_of(counts.begin(), counts.begin() + box->dimension, is_even);
         ++n_refinements)
      std::for_each_n(counts.begin(), box->dimension, [](Index &count) { count /= 2; });
    if (n_refinements > 0)
      coarse = make_box(*box);
    return;
  }

  RepairedMesh::operator=(from_image ? mesh_image(settings, images)
                                     : read_mesh_file(settings, images));
  settings.check_size(static_cast<double>(mesh.cells.size()), mesh.dimension);
  if (settings.refinements > 0 && !is_simplex(mesh.cells[0].shape)) {
    coarse = mesh;
    n_refinements = settings.refinements;
  }
  for (std::uint64_t i = 0; i < settings.refinements; ++i)
    mesh = refine(mesh);
}
} // namespace oncoqmc
