#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/readers.h>
#include <oncoqmc/mesh/readers/scanner.h>

namespace oncoqmc {
ImportedMesh read_medit(std::string_view bytes, const std::string &file)
{
  using Type = ElementType;
  static const std::map<std::string, Type> element_types = {
      {"edges", {Type::point_or_line, 2}},       {"triangles", {Type::triangle, 3}},
      {"trianglesp2", {Type::triangle, 6}},      {"quadrilaterals", {Type::quadrilateral, 4}},
      {"quadrangles", {Type::quadrilateral, 4}}, {"quadrilateralsq2", {Type::quadrilateral, 9}},
      {"tetrahedra", {Type::tetrahedron, 4}},    {"tetrahedrap2", {Type::tetrahedron, 10}},
      {"hexahedra", {Type::hexahedron, 8}},      {"hexaedra", {Type::hexahedron, 8}},
      {"hexahedraq2", {Type::hexahedron, 27}},   {"prisms", {Type::unsupported, 0}},
      {"pentahedra", {Type::unsupported, 0}},    {"pyramids", {Type::unsupported, 0}}};

  Scanner in(bytes, file, "Medit", true);
  ImportedMesh imported(file, "Medit");
  long long dimension = 0;
  while (true) {
    if (in.at_end())
      in.refuse("the file ends without the keyword End");
    const std::string keyword = lower_case(in.word());
    if (keyword == "end")
      return imported;
    if (to_number(keyword))
      in.refuse("a section holds more numbers than it announces");

    if (keyword == "dimension")
      dimension = in.integer();
    else if (keyword == "vertices") {
      if (dimension != 2 && dimension != 3)
        in.refuse("the vertices need \"Dimension 2\" or \"Dimension 3\" before them");
      for (auto n = in.count(in.integer()); n > 0; --n) {
        imported.mesh.vertices.push_back({in.real(), in.real(), dimension == 3 ? in.real() : 0});
        in.integer();
      }
    } else if (const auto type = element_types.find(keyword); type != element_types.end()) {
      std::vector<long long> nodes(type->second.n_nodes);
      for (auto n = in.count(in.integer()); n > 0; --n) {
        for (long long &node : nodes)
          node = in.integer() - 1;
        imported.add_element(type->second, nodes.data(), in.integer());
      }
    } else {
      // Corners, ridges, normals and so on do not matter. A damaged keyword might hide cells.
      if (keyword != "meshversionformatted")
        imported.notes.push_back("skipped the section " + quote(keyword));
      while (to_number(in.peek_word()))
        in.word();
    }
  }
}
} // namespace oncoqmc
