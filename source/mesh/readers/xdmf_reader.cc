#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/hdf5_file.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/scanner.h>

#include <pugixml.hpp>

#include <filesystem>

namespace oncoqmc {
namespace {
using Type = ElementType;

/// A topology by its name and by its code in a mixed list. Without nodes, the file gives the count.
struct Topology {
  const char *name;
  long long code;
  Type type;
};

constexpr long long polygon_code = 3;

const std::vector<Topology> &topologies()
{
  static const std::vector<Topology> table = {{"polyvertex", 1, {Type::point_or_line, 0}},
                                              {"polyline", 2, {Type::point_or_line, 0}},
                                              {"polygon", polygon_code, {Type::unsupported, 0}},
                                              {"edge_3", 34, {Type::point_or_line, 3}},
                                              {"triangle", 4, {Type::triangle, 3}},
                                              {"triangle_6", 36, {Type::triangle, 6}},
                                              {"tri_6", 36, {Type::triangle, 6}},
                                              {"quadrilateral", 5, {Type::quadrilateral, 4}},
                                              {"quadrilateral_8", 37, {Type::quadrilateral, 8}},
                                              {"quad_8", 37, {Type::quadrilateral, 8}},
                                              {"quadrilateral_9", 35, {Type::quadrilateral, 9}},
                                              {"quad_9", 35, {Type::quadrilateral, 9}},
                                              {"tetrahedron", 6, {Type::tetrahedron, 4}},
                                              {"tetrahedron_10", 38, {Type::tetrahedron, 10}},
                                              {"tet_10", 38, {Type::tetrahedron, 10}},
                                              {"hexahedron", 9, {Type::hexahedron, 8}},
                                              {"hexahedron_20", 48, {Type::hexahedron, 20}},
                                              {"hex_20", 48, {Type::hexahedron, 20}},
                                              {"hexahedron_27", 50, {Type::hexahedron, 27}},
                                              {"hex_27", 50, {Type::hexahedron, 27}}};
  return table;
}

/// An attribute in lower case, under its XDMF 3 name or the older "Type".
std::string kind_of(const pugi::xml_node &node, const char *name, const char *fallback)
{
  return lower_case(node.attribute(name).as_string(node.attribute("Type").as_string(fallback)));
}

class XdmfReader {
public:
  XdmfReader(std::string_view bytes, const std::string &file) : imported(file, "XDMF")
  {
    const auto parsed = document.load_buffer(bytes.data(), bytes.size());
    if (!parsed)
      imported.refuse(
          format("the XML is damaged at byte {}: {}", parsed.offset, parsed.description()));
  }

  ImportedMesh read(const std::string &tag_array)
  {
    const auto grids = document.select_nodes("//Grid[Topology/DataItem][Geometry/DataItem]");
    if (grids.empty())
      imported.refuse("no grid has both a topology and a geometry");
    const pugi::xml_node grid = grids.first().node();
    read_geometry(grid.child("Geometry"));
    read_topology(grid.child("Topology"), imported);
    std::vector<CellArray> arrays = cell_arrays(grid);

    // FEniCS puts tags into further grids, with their own cells on the mesh's nodes.
    for (const auto &entry : document.select_nodes("//Grid[Topology/DataItem]")) {
      const pugi::xml_node other = entry.node();
      if (other == grid || kind_of(other.parent(), "CollectionType", "") == "temporal")
        continue;
      if (other.child("Geometry").child("DataItem") &&
          read_item(other.child("Geometry").child("DataItem")) !=
              read_item(grid.child("Geometry").child("DataItem")))
        throw InputError(imported.file, "the file holds several meshes", "Save them as one grid");
      ImportedMesh tagged(imported.file, "XDMF");
      read_topology(other.child("Topology"), tagged);
      for (const CellArray &array : cell_arrays(other))
        if (auto matched = imported.match(tagged, array))
          arrays.push_back(std::move(*matched));
    }
    imported.choose_tags(arrays, tag_array);
    return std::move(imported);
  }

private:
  pugi::xml_node follow_reference(const pugi::xml_node &item) const
  {
    const std::string reference = item.attribute("Reference").as_string();
    if (reference.empty())
      return item;
    try {
      return document.select_node(reference == "XML" ? item.child_value() : reference.c_str())
          .node();
    } catch (const pugi::xpath_exception &) {
      imported.refuse("a data item's reference is malformed");
    }
  }

  std::vector<double> read_item(pugi::xml_node item) const
  {
    item = follow_reference(item);
    const std::string storage = lower_case(item.attribute("Format").as_string("XML"));
    if ((storage != "xml" && storage != "hdf") || item.child("DataItem"))
      throw InputError(imported.file, "a data item is stored neither inline nor in HDF5",
                       format("Convert it with: meshio convert \"{}\" mesh.xdmf", imported.file));
    std::vector<double> values;
    if (storage == "hdf") {
      const std::string place = trim(item.child_value());
      const auto colon =
          place.rfind(":/") != std::string::npos ? place.rfind(":/") : place.rfind(':');
      if (colon == std::string::npos)
        imported.refuse(quote(place) + " names no HDF5 dataset");
      values = read_hdf5(companion(place.substr(0, colon)), place.substr(colon + 1)).values;
    } else
      for (Scanner in(item.child_value(), imported.file + ", in a DataItem", "XDMF"); !in.at_end();)
        values.push_back(in.real());

    double claimed = 1;
    for (const auto &word : split_words(item.attribute("Dimensions").as_string("0")))
      claimed *= to_number(word).value_or(-1);
    if (claimed != static_cast<double>(values.size()))
      imported.refuse(
          format("a data item announces {:g} numbers but has {}", claimed, values.size()));
    return values;
  }

  /// A path from the writer's machine falls back on the file of that name beside the XDMF file.
  std::string companion(const std::string &name) const
  {
    namespace fs = std::filesystem;
    const fs::path folder = fs::path(imported.file).parent_path();
    std::error_code ignored;
    return fs::exists(folder / name, ignored)
               ? folder / name
               : folder / fs::path(replace_all(name, "\\", "/")).filename();
  }

  void read_geometry(const pugi::xml_node &geometry)
  {
    const std::string kind = kind_of(geometry, "GeometryType", "XYZ");
    if (kind != "xy" && kind != "xyz" && kind != "x_y" && kind != "x_y_z")
      imported.refuse("the geometry type " + quote(kind) + " is not supported");
    const std::size_t dimension = kind.back() == 'z' ? 3 : 2;
    const std::size_t stride = kind[1] == '_' ? 1 : dimension;
    auto &vertices = imported.mesh.vertices;
    pugi::xml_node item = geometry.child("DataItem");
    for (std::size_t d = 0; d < dimension; d += stride, item = item.next_sibling("DataItem")) {
      const auto values = read_item(item);
      if (d == 0)
        vertices.resize(values.size() / stride);
      const auto shape = split_words(follow_reference(item).attribute("Dimensions").as_string());
      if (values.size() != stride * vertices.size() ||
          (shape.size() == 2 && to_number(shape[1]) != static_cast<double>(stride)))
        imported.refuse("the coordinates do not fit the geometry type");
      for (std::size_t i = 0; i < values.size(); ++i)
        vertices[i / stride][d + i % stride] = values[i];
    }
  }

  void read_topology(const pugi::xml_node &topology, ImportedMesh &target) const
  {
    const std::string name = kind_of(topology, "TopologyType", "");
    const auto values = read_item(topology.child("DataItem"));
    const long long base = topology.attribute("BaseOffset").as_int();
    std::size_t position = 0;
    const auto next = [&] {
      if (position == values.size())
        imported.refuse("the topology ends within a cell");
      return imported.whole(values[position++]);
    };

    std::vector<long long> nodes;
    while (position < values.size()) {
      const long long code = name == "mixed" ? next() : 0;
      const auto known = std::find_if(topologies().begin(), topologies().end(), [&](const auto &t) {
        return t.name == name || t.code == code;
      });
      Type type = known == topologies().end() ? Type{Type::unsupported, 1} : known->type;
      if (type.n_nodes == 0) {
        type.n_nodes = name == "mixed" ? next() : topology.attribute("NodesPerElement").as_uint(1);
        if (known->code == polygon_code && (type.n_nodes == 3 || type.n_nodes == 4))
          type.family = type.n_nodes == 3 ? Type::triangle : Type::quadrilateral;
      }
      nodes.clear();
      do
        nodes.push_back(next() - base);
      while (nodes.size() < type.n_nodes);
      target.add_element(type, nodes.data());
    }
    if (topology.attribute("NumberOfElements").as_ullong(target.n_elements) != target.n_elements)
      imported.refuse("the topology does not have the announced number of elements");
  }

  std::vector<CellArray> cell_arrays(const pugi::xml_node &grid) const
  {
    std::vector<CellArray> arrays;
    for (const auto &attribute : grid.children("Attribute"))
      if (lower_case(attribute.attribute("Center").as_string()) == "cell" &&
          kind_of(attribute, "AttributeType", "Scalar") == "scalar")
        arrays.push_back(
            {attribute.attribute("Name").as_string(), read_item(attribute.child("DataItem"))});
    return arrays;
  }

  ImportedMesh imported;
  pugi::xml_document document;
};
} // namespace

ImportedMesh read_xdmf(std::string_view bytes, const std::string &file,
                       const std::string &tag_array)
{
  return XdmfReader(bytes, file).read(tag_array);
}
} // namespace oncoqmc
