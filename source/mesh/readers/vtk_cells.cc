#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/vtk_cells.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Type = ElementType;

constexpr long long vtk_empty_cell = 0, vtk_pixel = 8, vtk_voxel = 11;

Type element_type(long long code, std::size_t n_nodes)
{
  static const std::map<long long, Type> types = {{vtk_empty_cell, {Type::point_or_line, 0}},
                                                  {5, {Type::triangle, 3}},
                                                  {22, {Type::triangle, 6}},
                                                  {34, {Type::triangle, 7}},
                                                  {vtk_pixel, {Type::quadrilateral, 4}},
                                                  {9, {Type::quadrilateral, 4}},
                                                  {23, {Type::quadrilateral, 8}},
                                                  {28, {Type::quadrilateral, 9}},
                                                  {10, {Type::tetrahedron, 4}},
                                                  {24, {Type::tetrahedron, 10}},
                                                  {vtk_voxel, {Type::hexahedron, 8}},
                                                  {12, {Type::hexahedron, 8}},
                                                  {25, {Type::hexahedron, 20}},
                                                  {29, {Type::hexahedron, 27}},
                                                  {1, {Type::point_or_line, 1}},
                                                  {3, {Type::point_or_line, 2}},
                                                  {21, {Type::point_or_line, 3}}};
  const auto size = static_cast<unsigned>(n_nodes);
  constexpr long long poly_vertex = 2, lagrange_curve = 68, lagrange_triangle = 69;
  if (code == poly_vertex || code == vtk_poly_line || code == lagrange_curve)
    return {Type::point_or_line, size};
  if (code == vtk_polygon && (size == 3 || size == 4))
    return {size == 3 ? Type::triangle : Type::quadrilateral, size};
  if (const long long shape = code - lagrange_triangle; shape >= 0 && shape <= Type::hexahedron)
    return {static_cast<Type::Family>(shape),
            std::max(size, n_corners(static_cast<CellShape>(shape)))};
  return types.count(code) > 0 ? types.at(code) : Type{Type::unsupported, size};
}
} // namespace

std::optional<NumberType> vtk_number_type(const std::string &name)
{
  static const std::vector<std::pair<const char *, NumberType>> types = {
      {"float, float32", number_type<float>},
      {"double, float64", number_type<double>},
      {"char, signed_char, int8", number_type<std::int8_t>},
      {"unsigned_char, uint8", number_type<std::uint8_t>},
      {"short, int16", number_type<std::int16_t>},
      {"unsigned_short, uint16", number_type<std::uint16_t>},
      {"int, int32, vtkidtype", number_type<std::int32_t>},
      {"unsigned_int, uint32", number_type<std::uint32_t>},
      {"long, int64", number_type<std::int64_t>},
      {"unsigned_long, uint64", number_type<std::uint64_t>}};
  for (const auto &[names, type] : types)
    if (is_one_of(replace_all(lower_case(name), "vtktype", ""), names))
      return type;
  return std::nullopt;
}

void VtkCells::add_range(double first, double last, const ImportedMesh &source)
{
  if (!(first >= 0 && first <= last && last <= static_cast<double>(connectivity.size())))
    source.refuse("a cell reaches beyond the list of cells");
  ranges.emplace_back(source.whole(first), source.whole(last));
}

void VtkCells::add_to(ImportedMesh &imported, const std::vector<double> &codes,
                      std::size_t first_node) const
{
  if (codes.size() != ranges.size())
    imported.refuse("the numbers of cells and of cell types differ");
  std::vector<long long> nodes;
  for (std::size_t c = 0; c < ranges.size(); ++c) {
    nodes.clear();
    for (std::size_t i = ranges[c].first; i < ranges[c].second; ++i)
      nodes.push_back(imported.whole(connectivity[i]) + static_cast<long long>(first_node));
    const long long code = imported.whole(codes[c]);
    const Type type = element_type(code, nodes.size());
    if (type.n_nodes != nodes.size())
      imported.refuse(format("a cell of type {} has {} nodes", code, nodes.size()));
    for (std::size_t i = 2; (code == vtk_pixel || code == vtk_voxel) && i < nodes.size(); i += 4)
      std::swap(nodes[i], nodes[i + 1]);
    imported.add_element(type, nodes.data());
  }
}
} // namespace oncoqmc
