#pragma once

#include <oncoqmc/base/binary.h>
#include <oncoqmc/mesh/imported_mesh.h>

namespace oncoqmc {
// What VTK's legacy and XML formats share.

constexpr long long vtk_poly_line = 4, vtk_polygon = 7;
constexpr const char *vtk_ghost_type = "vtkGhostType";

/// A number type by its name in either format, such as unsigned_char, vtktypeint64 or Float32.
std::optional<NumberType> vtk_number_type(const std::string &name);

/// Cells as ranges of one list of nodes.
struct VtkCells {
  void add_range(double first, double last, const ImportedMesh &source);

  /// Adds them with these cell types, and with their nodes counted from `first_node`.
  void add_to(ImportedMesh &imported, const std::vector<double> &codes,
              std::size_t first_node = 0) const;

  std::vector<double> connectivity;
  std::vector<std::pair<std::size_t, std::size_t>> ranges;
};
} // namespace oncoqmc
