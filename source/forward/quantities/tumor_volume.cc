#include <oncoqmc/forward/quantity.h>
#include <oncoqmc/mesh/simplices.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "forward/quantities/tumor_volume.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/base/pack-inl.h>
#include <oncoqmc/forward/tetrahedron.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
void compare_with_threshold(const LaneVector &u, double threshold, std::uint8_t *lanes_above)
{
  const Lanes *values = u.data();
  for (std::size_t i = 0, size = u.size(); i < size; ++i)
    lanes_above[i] = lanes_at_least(load(values[i]), splat(threshold));
}

/// As share_above() below, for tetrahedra and in all lanes at once; summed with their measures.
Lanes measure_cut_tetrahedra(const LaneVector &u, double threshold, const Tetrahedron *first,
                             const Tetrahedron *end)
{
  const Pack zero = splat(0), one = splat(1), level = splat(threshold);
  const auto sort = [](Pack &high, Pack &low)
                        HWY_ATTR { low = min(std::exchange(high, max(high, low)), low); };
  Pack sum = zero;
  for (; first != end; ++first) {
    const auto &cell = first->corners;
    Pack a = load(u[cell[0]]) - level, b = load(u[cell[1]]) - level, c = load(u[cell[2]]) - level,
         d = load(u[cell[3]]) - level;
    sort(a, b);
    sort(c, d);
    sort(a, c);
    sort(b, d);
    sort(b, c);
    // How far along each edge the function stays positive: 1 if all the way, and 0 if it never is.
    const auto cut = [&](const Pack &high, const Pack &low) HWY_ATTR {
      const Pack positive = max(high, zero);
      return max(where_at_least(low, zero, one),
                 positive / max(positive - min(low, zero), splat(1e-300)));
    };
    const Pack p = cut(a, c), q = cut(a, d), r = cut(b, c), s = cut(b, d);
    const Pack share = cut(a, b) * p * q + r * q * (one - p) + r * s * (one - q) +
                       cut(c, d) * (one - q) * (one - s);
    sum = add_product(sum, splat(first->measure), share);
  }
  return to_lanes(sum);
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(compare_with_threshold);
HWY_EXPORT(measure_cut_tetrahedra);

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

/// Measures where u is at least the threshold, on one part of the mesh. That is exact on simplices;
/// other cells are split into simplices for it.
class RegionMeasure {
public:
  RegionMeasure(const Mesh &mesh, double threshold, Simd simd)
      : mesh(mesh), threshold(threshold), simd(simd), lanes_above(mesh.vertices.size())
  {
    constexpr std::size_t group_size = 64;
    groups.resize(mesh.vertices.size() / group_size + 1);
    for (Index c = 0; c < mesh.cells.size(); ++c) {
      const Cell &cell = mesh.cells[c];
      groups[*std::min_element(cell.begin(), cell.end()) / group_size].cells.push_back(c);
    }
    std::vector<const Group *> seen_in(mesh.vertices.size());
    for (Group &group : groups)
      for (const Index c : group.cells)
        for (const Index vertex : mesh.cells[c])
          if (std::exchange(seen_in[vertex], &group) != &group)
            group.vertices.push_back(vertex);
  }

  Lanes operator()(const LaneVector &u)
  {
    simd.pick(HWY_DISPATCH_TABLE(compare_with_threshold))(u, threshold, lanes_above.data());
    Lanes volume = {};
    for (Group &group : groups) {
      const auto [any, all] = classify(group.vertices);
      if (any == 0)
        continue;
      if (group.measures.empty())
        prepare(group);
      volume += all == 0xFF                ? Lanes::all(group.measure)
                : group.tetrahedra.empty() ? measure_cells(group, u)
                                           : measure_tetrahedra(group, u);
    }
    return volume;
  }

private:
  /// Cells by their lowest vertex, in groups that can be skipped where no vertex is above.
  struct Group {
    std::vector<Index> cells, vertices;

    // These wait until the tumour gets here.
    std::vector<double> measures;
    std::vector<Tetrahedron> tetrahedra; ///< All cells or none, since 3D meshes are not mixed.
    double measure = 0;
  };

  void prepare(Group &group) const
  {
    for (const Index c : group.cells) {
      const Cell &cell = mesh.cells[c];
      group.measure += group.measures.emplace_back(mesh.signed_measure(cell));
      if (cell.shape == CellShape::tetrahedron)
        group.tetrahedra.push_back({{cell[0], cell[1], cell[2], cell[3]}, group.measures.back()});
    }
  }

  // Which cells are cut is hard to predict, so they are picked without a branch.
  Lanes measure_tetrahedra(const Group &group, const LaneVector &u)
  {
    cut.resize(std::max(cut.size(), group.tetrahedra.size()));
    Tetrahedron *end = cut.data();
    double in_all_lanes = 0;
    for (const Tetrahedron &cell : group.tetrahedra) {
      const auto [any, all] = classify(cell.corners);
      *end = cell;
      end += static_cast<int>(any != 0) & static_cast<int>(all != 0xFF);
      in_all_lanes += cell.measure * static_cast<int>(all == 0xFF);
    }
    return Lanes::all(in_all_lanes) +
           simd.pick(HWY_DISPATCH_TABLE(measure_cut_tetrahedra))(u, threshold, cut.data(), end);
  }

  Lanes measure_cells(const Group &group, const LaneVector &u) const
  {
    Lanes volume = {};
    double in_all_lanes = 0;
    for (std::size_t i = 0; i < group.cells.size(); ++i) {
      const Cell &cell = mesh.cells[group.cells[i]];
      const auto [any, all] = classify(cell);
      if (all == 0xFF)
        in_all_lanes += group.measures[i];
      for (unsigned left = all == 0xFF ? 0 : any; left != 0; left &= left - 1) {
        const unsigned lane = __builtin_ctz(left);
        const auto excess = [&](Index vertex) { return u[vertex][lane] - threshold; };
        volume[lane] += (all >> lane & 1) != 0
                            ? group.measures[i]
                            : measure_above(mesh, cell, group.measures[i], excess);
      }
    }
    return volume + Lanes::all(in_all_lanes);
  }

  /// The lanes in which any, and in which all, of the vertices are above.
  template <typename Vertices>
  std::pair<unsigned, unsigned> classify(const Vertices &vertices) const
  {
    unsigned any = 0, all = 0xFF;
    for (const Index vertex : vertices) {
      any |= lanes_above[vertex];
      all &= lanes_above[vertex];
    }
    return {any, all};
  }

  const Mesh &mesh;
  double threshold;
  Simd simd;
  std::vector<Group> groups;
  std::vector<std::uint8_t> lanes_above;
  std::vector<Tetrahedron> cut;
};

/// The measure of the region where u is at least the threshold.
class TumorVolume : public Quantity {
public:
  StateMeasure make_measure(const Discretization &discretization, double threshold) const override
  {
    return RegionMeasure(discretization.part().mesh, threshold, discretization.simd);
  }

  // Only cells that the outline cuts count. Their measure is piecewise rational in the corner
  // values, and a central difference has nine digits of its slope.
  void add_measure_derivatives(const Mesh &mesh, double threshold, const LaneVector &u,
                               const Lanes &factor, LaneVector &derivatives) const override
  {
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      for (std::size_t c = 0; c < mesh.cells.size() && factor[lane] != 0; ++c) {
        const Cell &cell = mesh.cells[c];
        const auto [low, high] = std::minmax_element(
            cell.begin(), cell.end(), [&](Index a, Index b) { return u[a][lane] < u[b][lane]; });
        if (u[*low][lane] >= threshold || u[*high][lane] < threshold)
          continue;
        const double step = 1e-6 * (u[*high][lane] - u[*low][lane]);
        for (const Index moved : cell) {
          const auto with = [&](double change) {
            return measure_above(mesh, cell, mesh.signed_measure(cell), [&](Index i) {
              return u[i][lane] - threshold + (i == moved ? change : 0);
            });
          };
          derivatives[moved][lane] += factor[lane] * (with(step) - with(-step)) / (2 * step);
        }
      }
  }

  std::vector<double> values(const SampleHistory &history) const override
  {
    std::vector<double> list;
    for (std::size_t output = 0; output < history.scenario.output_times.size(); ++output)
      list.push_back(history.at_output(history.measured, output));
    return list;
  }
};

const bool registered = Quantities::add({"tumor_volume",
                                         {"Tumour area", "Tumour volume"},
                                         Quantity::Unit::measure,
                                         10,
                                         std::make_shared<TumorVolume>()});
} // namespace
} // namespace oncoqmc
#endif
