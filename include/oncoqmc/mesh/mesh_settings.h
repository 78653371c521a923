#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/mesh/box.h>

#include <optional>

namespace oncoqmc {
struct MeshSettings {
  enum class CellType { simplex, hypercube };
  enum class Coordinates { automatic, ras, lps, freesurfer };

  std::string file, tag_array, excluded_tissues, labels;
  std::vector<ParameterTable::NamedFile> tissue_maps;
  std::vector<double> box_size = {100, 100}, box_cells = {100, 100};
  CellType cell_type = CellType::simplex;
  Coordinates coordinates = Coordinates::automatic;
  std::uint64_t refinements = 0;
  double scale = 1, cell_size = 2, sphere_radius = 0;
  double coarsened_to = 0; ///< No parameter: the size of the cells of a coarse level.

  void declare(ParameterTable &table);

  bool has_files() const { return !file.empty() || !tissue_maps.empty(); }
  /// Whether the mesh is made of a label image or of tissue maps.
  bool is_from_image() const;
  const std::string &first_file() const { return tissue_maps.empty() ? file : tissue_maps[0].file; }
  std::vector<std::string> map_files() const;

  /// The box, refinements included, unless a file is named.
  std::optional<Box> box() const;

  /// Into how many shells the sphere is cut: by the Cell size and the refinements, or for a coarse
  /// level.
  Index n_shells() const;

  /// Refuses a mesh that would have too many cells after the refinements.
  void check_size(double n_coarse_cells, unsigned dimension) const;
};
} // namespace oncoqmc
