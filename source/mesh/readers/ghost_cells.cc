#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/vtk_cells.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
// The bits of vtkGhostType. A duplicate belongs to another part of the mesh, and finer cells have
// replaced a refined one.
constexpr long long duplicate_cell = 1, refined_cell = 8, hidden_cell = 32, hidden_point = 2;

/// The vtkGhostType of each element. Before VTK 6.3, vtkGhostLevels marked the duplicates.
std::vector<long long> element_flags(const std::vector<CellArray> &arrays,
                                     const ImportedMesh &imported)
{
  std::vector<long long> flags(imported.n_elements);
  for (const CellArray &array : arrays)
    for (std::size_t e = 0; e < std::min(array.values.size(), flags.size()); ++e)
      if (array.name == vtk_ghost_type)
        flags[e] |= imported.whole(array.values[e]);
      else if (array.name == "vtkGhostLevels" && array.values[e] > 0)
        flags[e] |= duplicate_cell;
  return flags;
}

/// Each part numbers its own vertices, so only the positions tell that two cells are the same.
std::set<Point> corner_positions(const Cell &cell, const ImportedMesh &imported)
{
  std::set<Point> positions;
  for (const Index vertex : cell) {
    if (vertex >= imported.mesh.vertices.size() ||
        !std::isfinite(norm(imported.mesh.vertices[vertex])))
      imported.refuse("a cell has a node that does not exist or is not finite");
    positions.insert(imported.mesh.vertices[vertex]);
  }
  return positions;
}

void name_missing_parts(const std::vector<Cell> &duplicates, const ImportedMesh &imported)
{
  if (duplicates.empty())
    return;
  std::set<std::set<Point>> without_owner;
  for (const Cell &cell : duplicates)
    without_owner.insert(corner_positions(cell, imported));
  for (const Cell &cell : imported.mesh.cells)
    without_owner.erase(corner_positions(cell, imported));
  if (!without_owner.empty())
    logging::warn(format("{}: {} ghost cells belong to a part that is not there, and are dropped. "
                         "For the whole mesh, name its .pvtu file.",
                         imported.file, without_owner.size()));
}
} // namespace

void ImportedMesh::drop_ghost_cells(const std::vector<CellArray> &arrays,
                                    const std::vector<double> &vertex_flags)
{
  const std::vector<long long> flags = element_flags(arrays, *this);
  const auto is_hidden = [&](Index vertex) {
    return vertex < vertex_flags.size() && (whole(vertex_flags[vertex]) & hidden_point) != 0;
  };

  std::vector<Cell> duplicates;
  std::size_t n_kept = 0, n_hidden = 0;
  for (std::size_t c = 0; c < mesh.cells.size(); ++c) {
    const Cell cell = mesh.cells[c];
    const long long flag = flags[element_of_cell[c]];
    if ((flag & (hidden_cell | refined_cell)) != 0 ||
        std::any_of(cell.begin(), cell.end(), is_hidden))
      ++n_hidden;
    else if ((flag & duplicate_cell) != 0)
      duplicates.push_back(cell);
    else {
      mesh.cells[n_kept] = cell;
      element_of_cell[n_kept++] = element_of_cell[c];
    }
  }
  mesh.cells.resize(n_kept);
  element_of_cell.resize(n_kept);

  if (n_hidden > 0)
    notes.push_back(format("dropped {} hidden cells", n_hidden));
  if (!duplicates.empty())
    notes.push_back(format("dropped {} ghost cells", duplicates.size()));
  name_missing_parts(duplicates, *this);
}
} // namespace oncoqmc
