#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/readers.h>

#include <filesystem>

namespace oncoqmc {
namespace {
[[noreturn]] void refuse_format(const std::string &file, const std::string &head)
{
  const auto has = [&](const char *text) { return head.find(text) != std::string::npos; };
  const std::string extension = lower_case(std::filesystem::path(file).extension().string());
  const auto refuse = [&](const std::string &what, const std::string &remedy) {
    throw InputError(file, "this is " + what + ", not a mesh in a format that OncoQMC reads",
                     replace_all(remedy, "FILE", '"' + file + '"'));
  };
  const std::string meshio = "Convert it with: meshio convert FILE mesh.xdmf";
  const std::string fill = "Fill the surface with tetrahedra, for example with: tetgen -pqk FILE";

  if (trim(head).empty())
    refuse("an empty file", "Copy or export the mesh again");
  if (starts_with(trim(head), "("))
    refuse("an ANSYS Fluent mesh", "Convert it with: meshio convert -i ansys FILE mesh.xdmf");
  if (starts_with(head, "\x1F\x8B"))
    refuse("a gzip archive", "Unpack it with: gunzip FILE");
  if (starts_with(head, "version https://git-lfs"))
    refuse("a Git LFS pointer", "Fetch the data with: git lfs pull");
  if (starts_with(head, "solid") || extension == ".stl")
    refuse("an STL surface", fill);
  if (starts_with(head, "ply") || starts_with(head, "OFF"))
    refuse(head[0] == 'p' ? "a PLY surface" : "an OFF surface", fill);
  if (starts_with(head, "\xFF\xFF\xFE"))
    refuse("a FreeSurfer surface",
           "Run mris_convert FILE surface.stl, then tetgen -pqk surface.stl");
  if (starts_with(head, "$NOD"))
    refuse("Gmsh format 1", "Convert it with: gmsh FILE -save -format msh41 -o mesh.msh");
  if (extension == ".geo" || has("Point(") || has("SetFactory"))
    refuse("a Gmsh script", "If you trust it, mesh it with: gmsh -3 FILE -o mesh.msh");
  for (const auto &[mark, name] : {std::pair("<dolfin", "DOLFIN XML"),
                                   {"*NODE", "an Abaqus file"},
                                   {"*Node", "an Abaqus file"},
                                   {"BEGIN BULK", "a Nastran file"}})
    if (has(mark))
      refuse(name, meshio);
  static const std::map<std::string, std::string> by_extension = {
      {".meshb", "binary Medit"}, {".e", "an Exodus file"},   {".exo", "an Exodus file"},
      {".node", "a TetGen file"}, {".ele", "a TetGen file"},  {".obj", "a Wavefront OBJ file"},
      {".vol", "a Netgen file"},  {".inp", "an Abaqus file"}, {".su2", "an SU2 file"}};
  if (by_extension.count(extension) > 0)
    refuse(by_extension.at(extension), meshio);
  throw InputError(file, "the content is not Gmsh, XDMF, DOLFIN HDF5, Medit, VTK, VTU or an image",
                   format("Check the file, or try: meshio convert \"{}\" mesh.xdmf", file));
}

/// The first word that is not in a "#" comment.
std::string first_word(const std::string &head)
{
  for (const auto &line : split_lines(head))
    if (!line.empty() && line[0] != '#')
      return split_words(line)[0];
  return "";
}
} // namespace

ImportedMesh read_mesh(const std::string &file, const std::string &tag_array)
{
  std::string head = read_head(file, 1 << 14);
  if (starts_with(head, "\x89HDF"))
    return read_dolfin(file, tag_array);

  // An editor may have added a byte-order mark, or saved a text format as UTF-16.
  const bool decode = starts_with(head, "\xEF\xBB\xBF") || starts_with(head, "\xFF\xFE") ||
                      starts_with(head, "\xFE\xFF");
  if (decode)
    head = read_text(file, false).substr(0, head.size());
  const auto bytes = [&] {
    return decode ? read_text(file, false) : read_bytes(file, max_mesh_file_size);
  };

  const std::string word = first_word(head);
  if (starts_with(lower_case(trim(head)), "# vtk datafile"))
    return read_vtk(bytes(), file, tag_array);
  if (starts_with(word, "<") && head.find("<Xdmf") != std::string::npos)
    return read_xdmf(bytes(), file, tag_array);
  if (starts_with(word, "<") && head.find("<VTKFile") != std::string::npos)
    return read_vtu(bytes(), file, tag_array);
  const bool is_gmsh = word == "$MeshFormat" || word == "$Comments";
  if (!is_gmsh && lower_case(word) != "meshversionformatted")
    refuse_format(file, head);
  ImportedMesh imported = is_gmsh ? read_gmsh(bytes(), file) : read_medit(bytes(), file);
  imported.choose_tags({}, tag_array);
  return imported;
}
} // namespace oncoqmc
