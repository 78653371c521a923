#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/mesh/box.h>
#include <oncoqmc/mesh/repair.h>

namespace oncoqmc {
struct MeshSettings {
  enum class CellType { simplex, hypercube };

  std::string file, tag_array, excluded_tissues;
  std::vector<double> box_size = {100, 100}, box_cells = {100, 100};
  CellType cell_type = CellType::simplex;
  std::uint64_t refinements = 0;
  double scale = 1;

  void declare(ParameterTable &table);

  /// The box, refinements included, unless a file is named.
  std::optional<Box> box() const;
};

/// Builds the box, or reads, repairs and refines the file.
RepairedMesh load_mesh(const MeshSettings &settings);
} // namespace oncoqmc
