#pragma once

#include <oncoqmc/mesh/mesh.h>

#include <optional>
#include <utility>

namespace oncoqmc {
/// A kind of element in a mesh file.
struct ElementType {
  enum Family { triangle, quadrilateral, tetrahedron, hexahedron, point_or_line, unsupported };
  Family family;
  unsigned n_nodes; ///< The corners come first.
};

/// Numbers that a file attaches to its elements, one each; perhaps the tissue tags.
struct CellArray {
  std::string name;
  std::vector<double> values;
};

/// What a reader found in a file, before any repair.
class ImportedMesh {
public:
  ImportedMesh(std::string file, std::string format_name);

  /// `nodes` are positions in `mesh.vertices`; the repair checks that they exist.
  void add_element(ElementType type, const long long *nodes, long long tag = 0);

  /// Drops the cells that VTK marks as hidden or as another part's: by one of the `arrays`, or by
  /// the `vertex_flags` of their corners. Those are the points' vtkGhostType, and may end early.
  void drop_ghost_cells(const std::vector<CellArray> &arrays,
                        const std::vector<double> &vertex_flags = {});

  /// Takes the tags from the array named `wanted`, or if that is empty, from the likeliest one.
  /// Each array has an entry for every element that was added.
  void choose_tags(const std::vector<CellArray> &arrays, const std::string &wanted);

  /// The values of `array`, which belong to the elements of `other`, for this mesh's elements.
  /// Nothing if `other` shares no cell of the highest dimension with it.
  std::optional<CellArray> match(const ImportedMesh &other, const CellArray &array) const;

  /// DOLFIN lists a quadrilateral's or hexahedron's corners either around its faces or row by row,
  /// depending on its version and the kind of file. In the wrong order the cells are twisted.
  void choose_corner_order();

  /// Takes note of 3D Slicer's mark, LPS or RAS. Any other text is no mark.
  void mark_space(const std::string &mark);

  /// Throws an InputError about a file that cannot be what its format demands.
  [[noreturn]] void refuse(const std::string &cause) const;

  /// A number from a file as an integer, or a refusal.
  long long whole(double number) const;

  unsigned top_dimension() const;

  std::string file, format_name;
  Mesh mesh;                                             ///< Holds surface and volume cells alike.
  std::map<std::pair<unsigned, int>, std::string> names; ///< By dimension and tag.
  std::size_t n_elements = 0, n_higher_order = 0;
  std::vector<std::string> notes;
  std::string space; ///< "lps", "ras", or empty if the file does not say.

private:
  std::vector<Index> element_of_cell;
};
} // namespace oncoqmc
