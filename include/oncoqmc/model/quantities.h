#pragma once

#include <oncoqmc/base/simd.h>
#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// The quantities of interest, in the order of every table.
enum Quantity : unsigned { total_cellularity, tumor_volume, volume_fraction, n_quantities };

constexpr std::array<const char *, n_quantities> quantity_names = {
    "total_cellularity", "tumor_volume", "volume_fraction"};

/// The first quantities are integrals, which ranks add up and tables store. The rest are derived.
constexpr unsigned n_integrals = 2;
using Integrals = std::array<Lanes, n_integrals>;

/// The quantity from a sample's `n_integrals` integrals, on a domain of the given measure.
inline double quantity_from(const double *integrals, unsigned quantity, double measure)
{
  return quantity == volume_fraction ? integrals[tumor_volume] / measure : integrals[quantity];
}

/// Integrates u, and measures where it is at least the threshold, on one part of the mesh.
/// The measure is exact on simplices; other cells are split into simplices for it.
class QuantityIntegrator {
public:
  QuantityIntegrator(const Mesh &mesh, double threshold);

  Integrals operator()(const LaneVector &u);

private:
  const Mesh &mesh;
  double threshold;
  std::vector<double> masses, measures;

  /// Cells by their lowest vertex, in groups that can be skipped where no vertex is above.
  struct Group {
    std::vector<Index> cells, vertices;
    double measure = 0;
  };
  std::vector<Group> groups;
  std::vector<std::uint8_t> lanes_above;
};
} // namespace oncoqmc
