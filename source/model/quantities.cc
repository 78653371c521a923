#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/mesh/simplices.h>
#include <oncoqmc/model/quantities.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "model/quantities.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/base/pack-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
void integrate_and_compare(const LaneVector &u, const double *masses, double threshold,
                           Lanes &integral, std::uint8_t *lanes_above)
{
  Pack sum = splat(0);
  for (std::size_t i = 0; i < u.size(); ++i) {
    sum = add_product(sum, splat(masses[i]), load(u[i]));
    lanes_above[i] = lanes_at_least(load(u[i]), splat(threshold));
  }
  store(sum, integral);
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(integrate_and_compare);

namespace {
/// The share of a simplex in which the linear function with these corner values is not negative.
double share_above(const std::array<double, 4> &values, unsigned n_values)
{
  std::array<double, 4> high = {}, low = {};
  unsigned n_high = 0, n_low = 0;
  for (unsigned i = 0; i < n_values; ++i)
    (values[i] >= 0 ? high[n_high++] : low[n_low++]) = values[i];
  if (n_high == 0 || n_low == 0)
    return n_low == 0 ? 1 : 0;

  // The zero lies this far along the edge from a to b.
  const auto cut = [](double a, double b) { return a / (a - b); };
  if (n_high == 2 && n_low == 2) { // A wedge, as three tetrahedra.
    const double p = cut(high[0], low[0]), q = cut(high[0], low[1]);
    const double r = cut(high[1], low[0]), s = cut(high[1], low[1]);
    return p * q + r * q * (1 - p) + r * s * (1 - q);
  }
  double tip = 1;
  for (unsigned i = 0; i + 1 < n_values; ++i)
    tip *= n_high == 1 ? cut(high[0], low[i]) : cut(low[0], high[i]);
  return n_high == 1 ? tip : 1 - tip;
}

template <typename Function>
double measure_above(const Mesh &mesh, const Cell &cell, double measure, const Function &excess)
{
  std::array<double, 4> values = {};
  if (is_simplex(cell.shape)) {
    std::transform(cell.begin(), cell.end(), values.begin(), excess);
    return measure * share_above(values, cell.size());
  }
  double sum = 0;
  for (const Simplex &simplex : simplices_of(cell.shape)) {
    for (unsigned i = 0; i <= mesh.dimension; ++i)
      values[i] = mean_over(simplex[i], cell, excess);
    sum += simplex_map(mesh, cell, simplex).determinant() * share_above(values, mesh.dimension + 1);
  }
  return sum / (mesh.dimension == 2 ? 2 : 6);
}
} // namespace

QuantityIntegrator::QuantityIntegrator(const Mesh &mesh, double threshold)
    : mesh(mesh), threshold(threshold), masses(lumped_masses(mesh)),
      lanes_above(mesh.vertices.size())
{
  constexpr std::size_t group_size = 64;
  groups.resize(mesh.vertices.size() / group_size + 1);
  for (const Cell &cell : mesh.cells) {
    Group &group = groups[*std::min_element(cell.begin(), cell.end()) / group_size];
    group.cells.push_back(measures.size());
    group.vertices.insert(group.vertices.end(), cell.begin(), cell.end());
    group.measure += measures.emplace_back(mesh.signed_measure(cell));
  }
  for (Group &group : groups) {
    auto &list = group.vertices;
    std::sort(list.begin(), list.end());
    list = std::vector<Index>(list.begin(), std::unique(list.begin(), list.end()));
  }
}

Integrals QuantityIntegrator::operator()(const LaneVector &u)
{
  Integrals integrals = {};
  HWY_DYNAMIC_DISPATCH(integrate_and_compare)
  (u, masses.data(), threshold, integrals[total_cellularity], lanes_above.data());

  // The lanes in which any, and in which all, of the vertices are above.
  const auto classify = [&](const auto &vertices) {
    unsigned any = 0, all = 0xFF;
    for (const Index vertex : vertices) {
      any |= lanes_above[vertex];
      all &= lanes_above[vertex];
    }
    return std::pair(any, all);
  };
  Lanes &volume = integrals[tumor_volume];
  double in_all_lanes = 0;
  for (const Group &group : groups) {
    if (const auto [any, all] = classify(group.vertices); any == 0 || all == 0xFF) {
      in_all_lanes += any == 0 ? 0 : group.measure;
      continue;
    }
    for (const Index c : group.cells) {
      const auto [any, all] = classify(mesh.cells[c]);
      if (all == 0xFF)
        in_all_lanes += measures[c];
      for (unsigned left = all == 0xFF ? 0 : any; left != 0; left &= left - 1) {
        const unsigned lane = __builtin_ctz(left);
        const auto excess = [&](Index vertex) { return u[vertex][lane] - threshold; };
        volume[lane] += (all >> lane & 1) != 0
                            ? measures[c]
                            : measure_above(mesh, mesh.cells[c], measures[c], excess);
      }
    }
  }
  for (double &value : volume)
    value += in_all_lanes;
  return integrals;
}
} // namespace oncoqmc
#endif
