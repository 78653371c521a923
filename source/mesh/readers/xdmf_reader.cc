#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/hdf5_file.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/scanner.h>
#include <oncoqmc/mesh/readers/xinclude.h>

#include <algorithm>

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
    load_with_includes(document, bytes, imported);
  }

  ImportedMesh read(const std::string &tag_array)
  {
    const pugi::xml_node grid =
        document.select_node("//Grid[Topology/DataItem][Geometry/DataItem]").node();
    if (!grid)
      imported.refuse("no grid has both a topology and a geometry");
    read_geometry(grid.child("Geometry"));
    read_topology(grid.child("Topology"), imported);
    imported.choose_corner_order();

    // Tags may be in further grids: the steps of a time series, or as FEniCS writes them, with
    // their own cells on the mesh's nodes. Of a series, the first and the last step are read.
    for (const auto &entry : document.select_nodes("//Grid[Topology/DataItem or Attribute]")) {
      const pugi::xml_node other = entry.node();
      const bool is_step = kind_of(other.parent(), "CollectionType", "") == "temporal";
      const bool is_later = is_step && other.previous_sibling("Grid");
      if (!is_later || !other.next_sibling("Grid"))
        read_arrays(other, grid, is_later);
    }
    imported.drop_ghost_cells(arrays);
    imported.choose_tags(arrays, tag_array);
    for (const auto &name : changing)
      if (!imported.notes.empty() && imported.notes.back().find(quote(name)) != std::string::npos)
        logging::warn(format("{}: the array {} changes over time; its first step is used.",
                             imported.file, quote(name)));
    return std::move(imported);
  }

private:
  /// Whether a grid lacks this part, or has the same numbers in it as the mesh's grid.
  bool shares(const pugi::xml_node &other, const pugi::xml_node &grid, const char *part) const
  {
    const pugi::xml_node own = other.child(part).child("DataItem"),
                         first = grid.child(part).child("DataItem");
    return !own ||
           std::string_view(follow_reference(own).child_value()) ==
               follow_reference(first).child_value() ||
           read_item(own) == read_item(first);
  }

  void read_arrays(const pugi::xml_node &other, const pugi::xml_node &grid, bool is_later)
  {
    const bool same_nodes = shares(other, grid, "Geometry"),
               same_cells = shares(other, grid, "Topology");
    if (is_later && !same_nodes)
      return logging::warn(imported.file + ": the mesh changes over time; its first step is used.");
    if (!same_nodes)
      throw InputError(imported.file, "the file holds several meshes", "Save them as one grid");
    ImportedMesh tagged(imported.file, "XDMF");
    if (!same_cells) {
      read_topology(other.child("Topology"), tagged);
      imported.match(tagged, {"of a further grid", std::vector<double>(tagged.n_elements)});
    }
    for (const CellArray &found : cell_arrays(other)) {
      const auto array = same_cells ? found : imported.match(tagged, found);
      if (!array)
        continue;
      const auto known = std::find_if(arrays.begin(), arrays.end(),
                                      [&](const CellArray &a) { return a.name == found.name; });
      if (known == arrays.end() || !is_later)
        arrays.push_back(*array);
      else if (known->values != array->values)
        changing.push_back(found.name);
    }
  }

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
      values =
          read_hdf5(companion_file(imported.file, place.substr(0, colon)), place.substr(colon + 1))
              .values;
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

  /// Any attribute with one number for each cell may hold tags, whatever type it claims.
  std::vector<CellArray> cell_arrays(const pugi::xml_node &grid) const
  {
    std::vector<CellArray> found;
    for (const auto &attribute : grid.children("Attribute")) {
      const auto is = [&](const char *key, const char *value) {
        return lower_case(attribute.attribute(key).as_string()) == value;
      };
      const pugi::xml_node item = attribute.child("DataItem");
      const auto shape = split_words(follow_reference(item).attribute("Dimensions").as_string());
      const bool one_each = shape.size() < 2 || shape.back() == "1" || shape[0] == "1";
      CellArray array{attribute.attribute("Name").as_string()};
      if (is("Center", "cell") && one_each)
        array.values = read_item(item);
      else if (is("ElementFamily", "dg") && is("ElementDegree", "0") &&
               item.next_sibling("DataItem")) {
        // DOLFIN's checkpoint of a piecewise constant: each cell's place in a vector, then that.
        const auto vector = read_item(item.next_sibling("DataItem"));
        for (const double place : read_item(item))
          array.values.push_back(place >= 0 && place < static_cast<double>(vector.size())
                                     ? vector[imported.whole(place)]
                                     : NAN);
      } else
        continue;
      found.push_back(std::move(array));
    }
    return found;
  }

  ImportedMesh imported;
  pugi::xml_document document;
  std::vector<CellArray> arrays;
  std::vector<std::string> changing; ///< The arrays that differ between steps.
};
} // namespace

ImportedMesh read_xdmf(std::string_view bytes, const std::string &file,
                       const std::string &tag_array)
{
  return XdmfReader(bytes, file).read(tag_array);
}
} // namespace oncoqmc
