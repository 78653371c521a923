#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/mesh_settings.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/refinement.h>

namespace oncoqmc {
namespace {
void check_size(double n_cells, unsigned dimension, std::uint64_t refinements)
{
  n_cells = std::ldexp(n_cells, static_cast<int>(dimension * refinements));
  if (n_cells > max_cells)
    throw InputError(refinements > 0 ? "Mesh/Refinements" : "Mesh/Box cells",
                     format("the mesh would have {:.3g} cells", n_cells),
                     format("Stay below {}", max_cells));
}
} // namespace

void MeshSettings::declare(ParameterTable &table)
{
  table.section("Mesh", [&] {
    table.add_path("File", file, ParameterTable::PathKind::input_file, "a file, or nothing",
                   "A Gmsh, XDMF, DOLFIN HDF5, Medit or legacy VTK mesh. Empty: the box.");
    table.add("Box size", box_size, {0, 1e12, true}, "mm", "The box's sides; three for 3D.");
    table.add("Box cells", box_cells, {1, 1e8}, "", "The number of cells along each side.");
    table.add_choice("Cell type", cell_type, {"simplex", "hypercube"}, "The box's cells.");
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

std::optional<Box> MeshSettings::box() const
{
  if (!file.empty())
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
  check_size(n_cells, box.dimension, refinements);
  for (unsigned d = 0; d < box.dimension; ++d) {
    box.size[d] = scale * box_size[d];
    box.cells[d] = static_cast<Index>(box_cells[d]) << refinements;
  }
  return box;
}

RepairedMesh load_mesh(const MeshSettings &settings)
{
  if (const auto box = settings.box())
    return {make_box(*box), {}};

  ImportedMesh imported = read_mesh(settings.file, settings.tag_array);
  imported.notes.insert(imported.notes.begin(), "read as " + imported.format_name);
  RepairedMesh loaded =
      repair(std::move(imported), settings.scale, split(settings.excluded_tissues, ','));
  Mesh &mesh = loaded.mesh;

  const double size = norm(mesh.bounding_box().extent());
  if (size < 1)
    logging::warn(format("{} is only {:.3g} mm across. If it is in metres, set Mesh/Scale = 1000.",
                         settings.file, size));
  if (size > 1e4)
    logging::warn(format("{} is {:.3g} mm across. If it is in micrometres, set Mesh/Scale = 0.001.",
                         settings.file, size));

  check_size(static_cast<double>(mesh.cells.size()), mesh.dimension, settings.refinements);
  for (std::uint64_t i = 0; i < settings.refinements; ++i)
    mesh = refine(mesh);
  return loaded;
}
} // namespace oncoqmc
