#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/scanner.h>
#include <oncoqmc/mesh/readers/vtk_cells.h>

#include <pugixml.hpp>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
using Numbers = std::vector<double>;

/// One VTK XML file and its arrays, in any encoding.
class VtuFile {
public:
  /// Raw appended data is not XML, and CGAL never closes its element: so that is cut off first.
  VtuFile(std::string_view bytes, const ImportedMesh &source) : source(source)
  {
    const std::size_t cut = bytes.find("<AppendedData");
    std::string xml(bytes.substr(0, cut));
    if (cut != bytes.npos) {
      const std::size_t start = bytes.find('_', cut);
      if (start == bytes.npos)
        source.refuse("the appended data has no start");
      is_raw = bytes.substr(cut, start - cut).find("base64") == bytes.npos;
      appended = bytes.substr(start + 1);
      xml += "</VTKFile>";
    }
    // Some releases of CGAL double the last quotation mark of an ASCII array's tag.
    for (auto hit = xml.find("\"\">"); hit != xml.npos; hit = xml.find("\"\">", hit + 1))
      if (hit > 0 && xml[hit - 1] != '=')
        xml[hit + 1] = ' ';
    if (const auto parsed = document.load_buffer(xml.data(), xml.size()); !parsed)
      source.refuse(
          format("the XML is damaged at byte {}: {}", parsed.offset, parsed.description()));

    root = document.child("VTKFile");
    swapped =
        (root.attribute("byte_order").as_string() == std::string("BigEndian")) != is_big_endian;
    size_type = type_of(root.attribute("header_type").as_string("UInt32"));
    static const std::map<std::string, Compression> compressors = {
        {"vtkZLibDataCompressor", Compression::deflate},
        {"vtkLZ4DataCompressor", Compression::lz4},
        {"vtkLZMADataCompressor", Compression::lzma}};
    if (const std::string name = root.attribute("compressor").as_string(); !name.empty()) {
      if (compressors.count(name) == 0)
        source.refuse("the compressor " + quote(name) + " is unknown");
      compression = compressors.at(name);
    }
  }

  /// An array of `count` numbers, or if `exactly` is false, of at most so many.
  Numbers numbers(const pugi::xml_node &array, double count, bool exactly = true) const
  {
    const std::string name = array.attribute("type").as_string();
    const NumberType type = type_of(name == "String" ? "UInt8" : name);
    Numbers values;
    if (lower_case(array.attribute("format").as_string("ascii")) == "ascii")
      for (Scanner in(array.child_value(), source.file + ", in a DataArray", "VTU"); !in.at_end();)
        values.push_back(in.real());
    else
      values = type.decode_all(binary(array, count * static_cast<double>(type.size)), swapped);
    if (exactly && static_cast<double>(values.size()) != count)
      source.refuse(format("the array {} has {} numbers instead of {:g}",
                           quote(array.attribute("Name").as_string()), values.size(), count));
    return values;
  }

  pugi::xml_node root;

private:
  NumberType type_of(const std::string &name) const
  {
    const auto type = vtk_number_type(name);
    if (!type)
      source.refuse("an array is missing, or has the unknown type " + quote(name));
    return *type;
  }

  /// The first `size` bytes of an array's header and data.
  std::string front(const pugi::xml_node &array, double size) const
  {
    const bool is_inline = lower_case(array.attribute("format").as_string()) == "binary";
    const std::string_view text =
        is_inline ? array.child_value()
                  : appended.substr(std::min<std::size_t>(array.attribute("offset").as_ullong(),
                                                          appended.size()));
    std::string bytes;
    if (size >= 0 && size <= static_cast<double>(text.size())) {
      const auto length = static_cast<std::size_t>(size);
      bytes =
          is_raw && !is_inline ? std::string(text.substr(0, length)) : from_base64(text, length);
    }
    if (static_cast<double>(bytes.size()) != size)
      source.refuse("an array is truncated, or its header is damaged");
    return bytes;
  }

  /// The header is the data's length. With compression, it is the number of blocks, their size,
  /// the last one's size if that differs, and each one's packed size.
  std::string binary(const pugi::xml_node &array, double most_bytes) const
  {
    const auto width = static_cast<double>(size_type.size);
    const double first = size_type.decode(front(array, width).data(), swapped);
    if (!compression)
      return front(array, width + first).substr(size_type.size);
    if (first == 0)
      return "";
    const Numbers header = size_type.decode_all(front(array, (3 + first) * width), swapped);
    const double last_size = header[2] > 0 ? header[2] : header[1];
    if (!(first > 0 && last_size > 0 && header[1] >= 0 &&
          (first - 1) * header[1] + last_size <= most_bytes))
      source.refuse("an array claims more data than the mesh has room for");

    std::size_t start = header.size() * size_type.size;
    double end = static_cast<double>(start);
    for (std::size_t block = 3; block < header.size(); ++block)
      end += header[block] >= 0 ? header[block] : HUGE_VAL;
    const std::string packed = front(array, end);
    std::string bytes;
    for (std::size_t block = 3; block < header.size(); ++block) {
      const auto length = static_cast<std::size_t>(header[block]);
      const auto piece = unpack_bytes(
          std::string_view(packed).substr(start, length),
          source.whole(block + 1 < header.size() ? header[1] : last_size), *compression);
      if (!piece)
        source.refuse("a compressed array is damaged");
      bytes += *piece;
      start += length;
    }
    return bytes;
  }

  const ImportedMesh &source;
  pugi::xml_document document;
  std::string_view appended;
  bool is_raw = true, swapped = false;
  NumberType size_type = number_type<std::uint32_t>;
  std::optional<Compression> compression;
};

class VtuReader {
public:
  explicit VtuReader(const std::string &file) : imported(file, "VTU") {}

  ImportedMesh read(std::string_view bytes, const std::string &tag_array)
  {
    const VtuFile vtu(bytes, imported);
    std::set<std::string> sources;
    const pugi::xml_node list = vtu.root.child("PUnstructuredGrid");
    for (const auto &piece : list.children("Piece"))
      sources.insert(companion_file(imported.file, piece.attribute("Source").as_string()));
    for (const auto &source : sources) {
      const std::string piece = read_bytes(source, max_mesh_file_size);
      const ImportedMesh blamed(source, "VTU");
      read_grid(VtuFile(piece, blamed));
    }
    list ? read_space(vtu, list) : read_grid(vtu);
    imported.drop_ghost_cells(arrays, vertex_flags);
    imported.choose_tags(arrays, tag_array);
    return std::move(imported);
  }

private:
  void read_grid(const VtuFile &vtu)
  {
    const pugi::xml_node grid = vtu.root.child("UnstructuredGrid");
    if (!grid)
      throw InputError(imported.file, "this VTK XML file holds no unstructured grid",
                       "In ParaView, apply Append Datasets and save the result as .vtu");
    read_space(vtu, grid);
    for (const auto &piece : grid.children("Piece"))
      read_piece(vtu, piece);
  }

  void read_space(const VtuFile &vtu, const pugi::xml_node &grid)
  {
    for (const auto &entry :
         grid.select_nodes("FieldData/*[@Name='SPACE'] | Piece/FieldData/*[@Name='SPACE']")) {
      std::string mark = trim(entry.node().child_value());
      if (!is_one_of(fold(mark), "lps, ras")) {
        mark.clear();
        for (const double code : vtu.numbers(entry.node(), 1000, false))
          if (code > ' ' && code <= '~')
            mark.push_back(static_cast<char>(code));
      }
      imported.mark_space(mark);
    }
  }

  void read_piece(const VtuFile &vtu, const pugi::xml_node &piece)
  {
    const double n_cells = piece.attribute("NumberOfCells").as_double();
    const double n_points = piece.attribute("NumberOfPoints").as_double();
    if (!(n_cells <= max_cells && n_points <= 8.0 * max_cells))
      imported.refuse(format("a piece claims more than {} cells, or their nodes", max_cells));
    if (n_cells == 0)
      return;
    const pugi::xml_node points = piece.child("Points").child("DataArray");
    const unsigned dimension = points.attribute("NumberOfComponents").as_uint() == 2 ? 2 : 3;
    const Numbers xyz = vtu.numbers(points, dimension * n_points);
    const std::size_t first_node = imported.mesh.vertices.size();
    for (std::size_t i = 0; i + dimension <= xyz.size(); i += dimension)
      imported.mesh.vertices.push_back({xyz[i], xyz[i + 1], dimension == 3 ? xyz[i + 2] : 0});
    if (const pugi::xml_node array =
            piece.child("PointData").find_child_by_attribute("DataArray", "Name", vtk_ghost_type)) {
      const Numbers flags = vtu.numbers(array, n_points);
      vertex_flags.resize(first_node);
      vertex_flags.insert(vertex_flags.end(), flags.begin(), flags.end());
    }

    const auto list = [&](const char *name, double count) {
      return vtu.numbers(piece.child("Cells").find_child_by_attribute("DataArray", "Name", name),
                         count);
    };
    const Numbers ends = list("offsets", n_cells);
    VtkCells cells{list("connectivity", ends.back())};
    for (std::size_t c = 0; c < ends.size(); ++c)
      cells.add_range(c == 0 ? 0 : ends[c - 1], ends[c], imported);
    cells.add_to(imported, list("types", n_cells), first_node);

    for (const auto &array : piece.child("CellData").children("DataArray"))
      if (array.attribute("NumberOfComponents").as_uint(1) == 1 &&
          vtk_number_type(array.attribute("type").as_string()))
        append(array.attribute("Name").as_string(), vtu.numbers(array, n_cells));
  }

  void append(const std::string &name, const Numbers &values)
  {
    auto array = std::find_if(arrays.begin(), arrays.end(),
                              [&](const CellArray &a) { return a.name == name; });
    if (array == arrays.end())
      array = arrays.insert(array, {name, {}});
    if (starts_with(name, "vtkGhost")) // An earlier piece without ghosts need not have this array.
      array->values.resize(imported.n_elements - values.size());
    array->values.insert(array->values.end(), values.begin(), values.end());
  }

  ImportedMesh imported;
  std::vector<CellArray> arrays;
  Numbers vertex_flags;
};
} // namespace

ImportedMesh read_vtu(std::string_view bytes, const std::string &file, const std::string &tag_array)
{
  return VtuReader(file).read(bytes, tag_array);
}
} // namespace oncoqmc
