#pragma once

#include <oncoqmc/base/simd.h>
#include <oncoqmc/model/surgery.h>
#include <oncoqmc/solver/views.h>

#include <cstdint>

namespace oncoqmc {
/// All that measuring needs of a cell, in 24 bytes.
struct Tetrahedron {
  std::array<Index, 4> corners;
  double measure;
};

/// Measures where u is at least a level, in what is left of a mesh part; each lane has its own
/// level. That is exact on simplices; other cells are split into simplices for it.
class RegionMeasure {
public:
  RegionMeasure(const Mesh &mesh, const Remnant &remnant, Simd simd);

  Lanes operator()(const Views &state, const Lanes &level);

private:
  /// Cells by their lowest vertex, in groups that can be skipped where no vertex is above.
  struct Group {
    std::vector<Index> cells, blocks; ///< The blocks are those of the cells' corners.

    // These wait until the tumour gets near.
    std::vector<Index> vertices;
    std::vector<double> measures;
    std::vector<Tetrahedron> tetrahedra; ///< All cells or none, since 3D meshes are not mixed.
    double measure = 0;
  };

  /// Those in which u may reach a level, by these bounds on it.
  std::vector<Group *> groups_reaching(double level, const std::vector<double> &bounds_of_blocks);
  VertexRanges vertices_of(const std::vector<Group *> &some) const;
  void prepare(Group &group) const;
  Lanes measure_tetrahedra(const Group &group, const LaneVector &u, const Lanes &level);
  Lanes measure_cells(const Group &group, const LaneVector &u, const Lanes &level) const;

  const Mesh &mesh;
  Simd simd;
  std::vector<Group> groups;
  std::vector<std::uint8_t> lanes_above; ///< For each vertex, one bit for each lane.
  std::vector<Tetrahedron> cut;
};

/// Adds `factor` times the derivatives of that measure by the nodal values. Returns `factor` times
/// its derivative by the level, which is minus their sum.
Lanes add_region_derivatives(const Mesh &mesh, const Remnant &remnant, const LaneVector &u,
                             const Lanes &level, const Lanes &factor, LaneVector &derivatives);
} // namespace oncoqmc
