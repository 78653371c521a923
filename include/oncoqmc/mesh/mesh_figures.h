#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// What there is to say about a whole mesh, kept when only a part of it is.
struct MeshFigures {
  struct Region {
    std::size_t n_cells = 0;
    double measure = 0;
  };

  MeshFigures() = default;
  explicit MeshFigures(const Mesh &mesh);

  /// One line with the dimension, the counts and the measure.
  std::string headline() const;

  /// Lines for the user: size, quality, pieces and tissues.
  std::vector<std::string> describe() const;

  /// The unit of measures: "mm^2" or "mm^3".
  std::string unit() const { return dimension == 2 ? "mm^2" : "mm^3"; }

  unsigned dimension = 2;
  std::size_t n_vertices = 0, n_cells = 0;
  bool has_simplices = false, has_hypercubes = false;
  double measure = 0;
  BoundingBox box, world_box; ///< In the mesh's own coordinates, and in the world's.
  Affine to_world;
  Point vertex_mean = {}; ///< In the world.
  double smallest_diameter = HUGE_VAL, largest_diameter = 0;

  /// A cell's measure over that of the regular cell with its diameter: 1 at best, 0 for a sliver.
  double worst_quality = 1, mean_quality = 0;

  std::vector<Region> pieces; ///< Largest first.
  std::map<int, Region> tissues;
  std::map<int, std::string> tissue_names;
  std::uint64_t geometry_hash = 0;
  std::uint64_t hash = 0; ///< Of the geometry, its place in the world, and the tags.
};
} // namespace oncoqmc
