#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/image_file.h>
#include <oncoqmc/mesh/mesh_settings.h>

#include <cmath>

namespace oncoqmc {
void MeshSettings::declare(ParameterTable &table)
{
  table.section("Mesh", affects::prior | affects::discretization, [&] {
    table.add_path(
        "File", file, ParameterTable::PathKind::input_file, "a file, or nothing",
        "A Gmsh, XDMF, DOLFIN HDF5, Medit, VTK or VTU mesh, or a label image to be meshed. "
        "Empty: the box.");
    table.add_named_files(
        "Tissue maps", tissue_maps,
        "pairs such as white: wm.nii.gz, grey: gm.nii.gz, outside: csf.nii.gz",
        "In place of a File: each tissue's probability, in 0 to 1 or 0 to 255. A voxel in which "
        "they add up to a half or more gets the likeliest. The name outside leaves a tissue out.");
    table.add_text("Labels", labels, "pairs such as 2: white, 41: white, 1000-2999: grey", "",
                   "The labels of an image that are meshed, and their tissues' names. The name "
                   "outside leaves a label out. Empty: all but 0.");
    table.add("Cell size", cell_size, {1e-3, 1e3}, "mm",
              "The side of the cubes that mesh an image, or the thickness of the sphere's shells.");
    table.add("Sphere radius", sphere_radius, {0, 1e6}, "mm",
              "Above 0, the mesh is a ball around the origin in which all depends on the radius "
              "alone. It takes no images and no random fields, and is very fast.");
    table.add_choice("Coordinates", coordinates, {"auto", "ras", "lps", "freesurfer"},
                     "What a mesh file's coordinates mean. auto believes the file, and else takes "
                     "ras. freesurfer is surface RAS, and needs the Reference image.");
    table.add("Box size", box_size, {0, 1e12, true}, "mm", "The box's sides; three for 3D.");
    table.add("Box cells", box_cells, {1, 1e8}, "", "The number of cells along each side.");
    table.add_choice("Cell type", cell_type, {"simplex", "hypercube"},
                     "The cells of the box, or of a meshed image.");
    table.add("Refinements", refinements, {0, 15}, "How often every edge is halved.");
    table.add("Scale", scale, {0, 1e12, true}, "mm",
              "The length of one unit of the file, or of Box size.");
    table.add_text("Tag array", tag_array, "a name, or nothing", "",
                   "The cell array with the tissue tags in an XDMF, HDF5 or VTK file. Empty: the "
                   "likeliest one.");
    table.add_text("Excluded tissues", excluded_tissues, "tags or names, separated by commas", "",
                   "Tissues that the tumour cannot enter, such as the ventricles.");
  });
}

bool MeshSettings::is_from_image() const
{
  return !tissue_maps.empty() || (!file.empty() && is_image_file(file));
}

std::vector<std::string> MeshSettings::map_files() const
{
  std::vector<std::string> files;
  for (const ParameterTable::NamedFile &map : tissue_maps)
    files.push_back(map.file);
  return files;
}

std::optional<Box> MeshSettings::box() const
{
  if (has_files())
    return std::nullopt;
  if (box_size.size() != 2 && box_size.size() != 3)
    throw InputError("Mesh/Box size", format("{} sides make no box", box_size.size()),
                     "Give two numbers, or three for 3D");
  if (box_cells.size() != box_size.size())
    throw InputError("Mesh/Box cells", "it does not have as many numbers as Box size",
                     "Give two numbers in both, or three for 3D");
  for (const auto &[key, text] :
       {std::pair("Mesh/Excluded tissues", excluded_tissues), {"Mesh/Tag array", tag_array}})
    if (!text.empty())
      throw InputError(key, "the box has no tissues", "Name a Mesh/File, or leave this empty");

  Box box;
  box.dimension = box_size.size();
  box.simplices = cell_type == CellType::simplex;
  double n_cells = !box.simplices ? 1 : box.dimension == 2 ? 2 : 6;
  for (const double count : box_cells) {
    if (count != std::floor(count))
      throw InputError("Mesh/Box cells", format("{} is no whole number", count), "Round it");
    n_cells *= count;
  }
  check_size(n_cells, box.dimension);
  for (unsigned d = 0; d < box.dimension; ++d) {
    box.size[d] = scale * box_size[d];
    box.cells[d] = static_cast<Index>(box_cells[d]) << refinements;
  }
  return box;
}

Index MeshSettings::n_shells() const
{
  constexpr double fewest = 4, most = 1e5;
  const double count = coarsened_to > 0 ? std::round(sphere_radius / coarsened_to)
                                        : std::ldexp(std::round(sphere_radius / cell_size),
                                                     static_cast<int>(refinements));
  if (count < fewest || count > most)
    throw InputError("Mesh/Cell size", format("the sphere would have {:g} shells", count),
                     format("Choose a size that gives {:g} to {:g}", fewest, most));
  return static_cast<Index>(count);
}

void MeshSettings::check_size(double n_coarse_cells, unsigned dimension) const
{
  const double n_cells = std::ldexp(n_coarse_cells, static_cast<int>(dimension * refinements));
  if (n_cells > max_cells)
    throw InputError(refinements > 0 ? "Mesh/Refinements" : "Mesh/Box cells",
                     format("the mesh would have {:.3g} cells", n_cells),
                     format("Stay below {}", max_cells));
}
} // namespace oncoqmc
