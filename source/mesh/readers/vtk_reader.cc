#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/scanner.h>
#include <oncoqmc/mesh/readers/vtk_cells.h>

namespace oncoqmc {
namespace {
using Numbers = std::vector<double>;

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
    const std::string title = lower_case(in.line());
    if (const auto mark = title.find("space="); mark != std::string::npos)
      imported.mark_space(title.substr(mark + 6, 3));
    is_binary = lower_case(in.word()) == "binary";
    in.expect("DATASET");
    const std::string kind = lower_case(in.word());
    if (kind != "unstructured_grid" && kind != "polydata")
      throw InputError(imported.file, format("the VTK data set {} is not supported", quote(kind)),
                       format("Convert it with: meshio convert \"{}\" mesh.xdmf", imported.file));
    while (!in.at_end())
      read_section(lower_case(in.word()));
    imported.drop_ghost_cells(arrays, vertex_flags);
    imported.choose_tags(arrays, tag_array);
    return std::move(imported);
  }

private:
  /// `count` numbers of a VTK type, starting on the next line. Binary data is big-endian.
  Numbers numbers(std::size_t count, const std::string &type_name)
  {
    const bool bits = lower_case(type_name) == "bit";
    const auto type = vtk_number_type(bits ? "uint8" : type_name);
    if (!type)
      in.refuse("the data type " + quote(type_name) + " is not supported");
    Numbers values;
    if (!is_binary) {
      while (values.size() < count)
        values.push_back(in.real());
      return values;
    }
    in.line();
    const std::size_t n_stored = in.count(static_cast<long long>(bits ? (count + 7) / 8 : count));
    const std::string_view bytes = in.take(n_stored * type->size);
    for (std::size_t i = 0; bits && i < count; ++i)
      values.push_back(static_cast<unsigned char>(bytes[i / 8]) >> (7 - i % 8) & 1);
    return bits ? values : type->decode_all(bytes, !is_big_endian);
  }

  Numbers typed_numbers(std::size_t count) { return numbers(count, std::string(in.word())); }
  std::size_t count() { return in.count(in.integer()); }

  /// A line; or in a binary file, a length whose top two bits say how long it is, and the bytes.
  std::string text()
  {
    if (!is_binary)
      return in.line();
    const auto first = in.binary<std::uint8_t>(false);
    std::uint64_t length = first & 0x3F;
    for (unsigned left = (8 >> (first >> 6)) - 1; left > 0; --left)
      length = length << 8 | in.binary<std::uint8_t>(false);
    return std::string(in.take(length));
  }

  /// Reads cells in the form of version 5, with offsets, or in the older one, with sizes.
  void read_cells()
  {
    const std::size_t n_lists = count(), size = count();
    cells = {};
    Scanner ahead = in;
    if (lower_case(ahead.peek_word()) == "offsets") {
      in.word();
      const Numbers offsets = typed_numbers(n_lists);
      skip_metadata();
      in.expect("CONNECTIVITY");
      cells.connectivity = typed_numbers(size);
      for (std::size_t c = 1; c < offsets.size(); ++c)
        cells.add_range(offsets[c - 1], offsets[c], imported);
    } else {
      cells.connectivity = numbers(size, "int");
      for (std::size_t next = 0; next < size; next = cells.ranges.back().second)
        cells.add_range(static_cast<double>(next + 1),
                        static_cast<double>(next + 1) + cells.connectivity[next], imported);
      if (cells.ranges.size() != n_lists)
        in.refuse("the list of cells does not have the announced length");
    }
  }

  void keep(const std::string &name, Numbers values, std::size_t n_components)
  {
    if (in_cell_data && n_components == 1)
      arrays.push_back({replace_all(name, "%20", " "), std::move(values)});
    else if (!in_cell_data && name == vtk_ghost_type)
      vertex_flags = std::move(values);
  }

  /// An array of `n_components` times `n_rows` values whose type is already read.
  void read_array(const std::string &name, const std::string &type, std::size_t n_components,
                  std::size_t n_rows)
  {
    if (!is_one_of(lower_case(type), "string, utf8_string"))
      return keep(name, numbers(n_rows * n_components, type), n_components);
    in.line();
    for (std::size_t left = n_rows * n_components; left > 0; --left)
      if (const std::string value = text(); lower_case(name) == "space")
        imported.mark_space(value);
  }

  void read_field()
  {
    for (std::size_t n = count(); n > 0; --n) {
      skip_metadata();
      const std::string name(in.word());
      if (name == "NULL_ARRAY")
        continue;
      const std::size_t n_components = count(), n_rows = in.integer();
      read_array(name, std::string(in.word()), n_components, n_rows);
    }
  }

  void read_scalars(const std::string &name)
  {
    const std::string type(in.word());
    Scanner ahead = in;
    const std::size_t n_components = ahead.line().empty() ? 1 : count();
    if (lower_case(ahead.peek_word()) == "lookup_table") {
      in.word();
      in.word();
    }
    read_array(name, type, n_components, n_tuples);
  }

  /// VTK saves any scalars of type unsigned char as colours, which in ASCII run from 0 to 1.
  void read_colours(const std::string &name)
  {
    const std::size_t n_components = count();
    Numbers values = numbers(n_tuples * n_components, "unsigned_char");
    for (double &value : values)
      if (const double level = 255 * value;
          !is_binary && std::abs(level - std::round(level)) < 0.01)
        value = std::round(level);
    keep(name, std::move(values), n_components);
  }

  void read_attribute(const std::string &keyword)
  {
    static const std::map<std::string, std::size_t> widths = {
        {"vectors", 3},    {"normals", 3},      {"tensors", 9},   {"tensors6", 6},
        {"global_ids", 1}, {"pedigree_ids", 1}, {"edge_flags", 1}};
    const std::string name(in.word());
    if (keyword == "scalars")
      read_scalars(name);
    else if (keyword == "field")
      read_field();
    else if (keyword == "color_scalars")
      read_colours(name);
    else if (widths.count(keyword) > 0) // As one row, so that it is not kept.
      read_array(name, std::string(in.word()), widths.at(keyword) * n_tuples, 1);
    else if (keyword == "texture_coordinates")
      typed_numbers(n_tuples * count());
    else if (keyword == "lookup_table")
      numbers(4 * count(), "unsigned_char");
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
      cells.add_to(imported, numbers(count(), "int"));
    else if (keyword == "polygons" || keyword == "lines" || keyword == "vertices") {
      read_cells();
      cells.add_to(imported, Numbers(cells.ranges.size(),
                                     keyword == "polygons" ? vtk_polygon : vtk_poly_line));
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
  VtkCells cells;
  std::vector<CellArray> arrays;
  Numbers vertex_flags;
};
} // namespace

ImportedMesh read_vtk(std::string_view bytes, const std::string &file, const std::string &tag_array)
{
  return VtkReader(bytes, file).read(tag_array);
}
} // namespace oncoqmc
