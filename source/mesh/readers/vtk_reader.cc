#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/scanner.h>

namespace oncoqmc {
namespace {
using Type = ElementType;
using Numbers = std::vector<double>;

constexpr long long vtk_polygon = 7, vtk_pixel = 8, vtk_voxel = 11;

Type element_type(long long code, std::size_t n_nodes)
{
  static const std::map<long long, Type> types = {
      {5, {Type::triangle, 3}},       {22, {Type::triangle, 6}},
      {34, {Type::triangle, 7}},      {vtk_pixel, {Type::quadrilateral, 4}},
      {9, {Type::quadrilateral, 4}},  {23, {Type::quadrilateral, 8}},
      {28, {Type::quadrilateral, 9}}, {10, {Type::tetrahedron, 4}},
      {24, {Type::tetrahedron, 10}},  {vtk_voxel, {Type::hexahedron, 8}},
      {12, {Type::hexahedron, 8}},    {25, {Type::hexahedron, 20}},
      {29, {Type::hexahedron, 27}},   {1, {Type::point_or_line, 1}},
      {3, {Type::point_or_line, 2}},  {21, {Type::point_or_line, 3}}};
  const auto size = static_cast<unsigned>(n_nodes);
  if (code == 2 || code == 4)
    return {Type::point_or_line, size};
  if (code == vtk_polygon && (size == 3 || size == 4))
    return {size == 3 ? Type::triangle : Type::quadrilateral, size};
  return types.count(code) > 0 ? types.at(code) : Type{Type::unsupported, size};
}

class VtkReader {
public:
  VtkReader(std::string_view bytes, const std::string &file)
      : in(bytes, file, "legacy VTK"), imported(file, "legacy VTK")
  {
  }

  ImportedMesh read(const std::string &tag_array)
  {
    in.at_end();
    in.line();
    in.line();
    is_binary = lower_case(in.word()) == "binary";
    in.expect("DATASET");
    const std::string kind = lower_case(in.word());
    if (kind != "unstructured_grid" && kind != "polydata")
      throw InputError(imported.file, format("the VTK data set {} is not supported", quote(kind)),
                       format("Convert it with: meshio convert \"{}\" mesh.xdmf", imported.file));
    while (!in.at_end())
      read_section(lower_case(in.word()));
    imported.choose_tags(arrays, tag_array);
    return std::move(imported);
  }

private:
  /// `count` numbers of a VTK type, starting on the next line. Binary data is big-endian.
  Numbers numbers(std::size_t count, const std::string &type)
  {
    static const std::map<std::string, double (*)(Scanner &)> readers = {
        {"float", read_as<float>},           {"double", read_as<double>},
        {"char", read_as<std::int8_t>},      {"unsigned_char", read_as<std::uint8_t>},
        {"short", read_as<std::int16_t>},    {"unsigned_short", read_as<std::uint16_t>},
        {"int", read_as<std::int32_t>},      {"unsigned_int", read_as<std::uint32_t>},
        {"long", read_as<std::int64_t>},     {"unsigned_long", read_as<std::uint64_t>},
        {"int8", read_as<std::int8_t>},      {"uint8", read_as<std::uint8_t>},
        {"int16", read_as<std::int16_t>},    {"uint16", read_as<std::uint16_t>},
        {"int32", read_as<std::int32_t>},    {"uint32", read_as<std::uint32_t>},
        {"int64", read_as<std::int64_t>},    {"uint64", read_as<std::uint64_t>},
        {"vtkidtype", read_as<std::int32_t>}};
    const auto reader = readers.find(replace_all(lower_case(type), "vtktype", ""));
    if (reader == readers.end())
      in.refuse("the data type " + quote(type) + " is not supported");
    if (is_binary)
      in.line();
    Numbers values;
    while (values.size() < count)
      values.push_back(is_binary ? reader->second(in) : in.real());
    return values;
  }

  Numbers typed_numbers(std::size_t count) { return numbers(count, std::string(in.word())); }

  template <typename T>
  static double read_as(Scanner &in)
  {
    return static_cast<double>(in.binary<T>(true));
  }

  std::size_t count() { return in.count(in.integer()); }

  /// Reads cells in the form of version 5, with offsets, or in the older one, with sizes.
  void read_cells()
  {
    const std::size_t n_lists = count(), size = count();
    cells.clear();
    Scanner ahead = in;
    if (lower_case(ahead.peek_word()) == "offsets") {
      in.word();
      const Numbers offsets = typed_numbers(n_lists);
      in.expect("CONNECTIVITY");
      connectivity = typed_numbers(size);
      for (std::size_t c = 1; c < offsets.size(); ++c)
        add_range(offsets[c - 1], offsets[c]);
    } else {
      connectivity = numbers(size, "int");
      for (std::size_t next = 0; next < size; next = cells.back().second)
        add_range(static_cast<double>(next + 1),
                  static_cast<double>(next + 1) + connectivity[next]);
      if (cells.size() != n_lists)
        in.refuse("the list of cells does not have the announced length");
    }
  }

  void add_range(double first, double last)
  {
    if (!(first >= 0 && first <= last && last <= static_cast<double>(connectivity.size())))
      in.refuse("a cell reaches beyond the list of cells");
    cells.emplace_back(imported.whole(first), imported.whole(last));
  }

  void add_cells(const Numbers &codes)
  {
    if (codes.size() != cells.size())
      in.refuse("the numbers of cells and of cell types differ");
    std::vector<long long> nodes;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      nodes.clear();
      for (std::size_t i = cells[c].first; i < cells[c].second; ++i)
        nodes.push_back(imported.whole(connectivity[i]));
      const long long code = imported.whole(codes[c]);
      const Type type = element_type(code, nodes.size());
      if (type.n_nodes != nodes.size())
        in.refuse(format("a cell of type {} has {} nodes", code, nodes.size()));
      for (std::size_t i = 2; (code == vtk_pixel || code == vtk_voxel) && i < nodes.size(); i += 4)
        std::swap(nodes[i], nodes[i + 1]);
      imported.add_element(type, nodes.data());
    }
  }

  void keep(const std::string &name, Numbers values, std::size_t n_components)
  {
    if (in_cell_data && n_components == 1)
      arrays.push_back({name, std::move(values)});
  }

  void read_attribute(const std::string &keyword)
  {
    const std::string name(in.word());
    if (keyword == "scalars") {
      const std::string type(in.word());
      const std::size_t n_components = to_integer(in.peek_word()) ? count() : 1;
      in.expect("LOOKUP_TABLE");
      in.word();
      keep(name, numbers(n_tuples * n_components, type), n_components);
    } else if (keyword == "field")
      for (std::size_t n = count(); n > 0; --n) {
        skip_metadata();
        const std::string array(in.word());
        const std::size_t n_components = count();
        keep(array, typed_numbers(n_components * count()), n_components);
      }
    else if (keyword == "vectors" || keyword == "normals" || keyword == "tensors")
      typed_numbers(n_tuples * (keyword == "tensors" ? 9 : 3));
    else if (keyword == "global_ids" || keyword == "pedigree_ids")
      typed_numbers(n_tuples);
    else if (keyword == "texture_coordinates")
      typed_numbers(n_tuples * count());
    else if (keyword == "color_scalars" || keyword == "lookup_table")
      numbers((keyword == "lookup_table" ? 4 : n_tuples) * count(), "unsigned_char");
    else
      in.refuse(quote(keyword) + " stands where a section should start");
  }

  /// Metadata runs up to an empty line.
  void skip_metadata()
  {
    if (lower_case(in.peek_word()) == "metadata")
      while (!in.line().empty()) {
      }
  }

  void read_section(const std::string &keyword)
  {
    if (keyword == "points") {
      const Numbers xyz = typed_numbers(3 * count());
      for (std::size_t i = 0; i < xyz.size(); i += 3)
        imported.mesh.vertices.push_back({xyz[i], xyz[i + 1], xyz[i + 2]});
    } else if (keyword == "cells")
      read_cells();
    else if (keyword == "cell_types")
      add_cells(numbers(count(), "int"));
    else if (keyword == "polygons" || keyword == "lines" || keyword == "vertices") {
      read_cells();
      add_cells(Numbers(cells.size(), keyword == "polygons" ? vtk_polygon : 4));
    } else if (keyword == "cell_data" || keyword == "point_data") {
      in_cell_data = keyword == "cell_data";
      n_tuples = in.integer();
      if (n_tuples != (in_cell_data ? imported.n_elements : imported.mesh.vertices.size()))
        in.refuse("the length of the data does not fit the mesh");
    } else
      read_attribute(keyword);
    skip_metadata();
  }

  Scanner in;
  ImportedMesh imported;
  bool is_binary = false, in_cell_data = false;
  std::size_t n_tuples = 0;
  Numbers connectivity;
  std::vector<std::pair<std::size_t, std::size_t>> cells; ///< Ranges of `connectivity`.
  std::vector<CellArray> arrays;
};
} // namespace

ImportedMesh read_vtk(std::string_view bytes, const std::string &file, const std::string &tag_array)
{
  return VtkReader(bytes, file).read(tag_array);
}
} // namespace oncoqmc
