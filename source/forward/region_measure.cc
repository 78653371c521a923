#include <oncoqmc/forward/region_measure.h>
#include <oncoqmc/mesh/level_set.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "forward/region_measure.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/base/pack-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
void compare_with_threshold(const LaneVector &u, const Lanes &threshold, const VertexRanges &ranges,
                            std::uint8_t *lanes_above)
{
  const Pack level = load(threshold);
  const Lanes *values = u.data();
  for (const auto &[first, last] : ranges)
    for (std::size_t i = first, end = last; i < end; ++i)
      lanes_above[i] = lanes_at_least(load(values[i]), level);
}

/// As measure_above_zero(), for tetrahedra and in all lanes at once; summed with their measures.
Lanes measure_cut_tetrahedra(const LaneVector &u, const Lanes &threshold, const Tetrahedron *first,
                             const Tetrahedron *end)
{
  const Pack zero = splat(0), level = load(threshold);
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
    // Each case is a ratio, so they share one division, which is what takes the time.
    const Pack ac = a - c, ad = a - d, bc = b - c, bd = b - d;
    const auto by_corners_above =
        [&](const Pack &one, const Pack &two, const Pack &three)
            HWY_ATTR { return choose_by_sign(c, three, choose_by_sign(b, two, one)); };
    const Pack part =
        by_corners_above(a * a * a, a * a * bc * bd - b * (c * a * bd + d * b * ac), d * d * d);
    const Pack whole = by_corners_above((a - b) * ac * ad, ac * ad * bc * bd, (c - d) * ad * bd);
    const Pack share = by_corners_above(zero, zero, splat(1)) + part / max(whole, 1e-300);
    const Pack if_any_above = unless_negative(a, choose_by_sign(d, splat(1), share));
    sum = add_product(sum, splat(first->measure), if_any_above);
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
constexpr unsigned all_lanes = 0xFF;

/// The lanes in which any, and in which all, of some vertices are above the level.
struct LanesAbove {
  unsigned any = 0, all = all_lanes;
};

template <typename Vertices>
LanesAbove classify(const Vertices &vertices, const std::vector<std::uint8_t> &lanes_above)
{
  LanesAbove result;
  for (const Index vertex : vertices) {
    result.any |= lanes_above[vertex];
    result.all &= lanes_above[vertex];
  }
  return result;
}

CornerValues excess_in(const Cell &cell, const LaneVector &u, const Lanes &level, unsigned lane)
{
  CornerValues excess = {};
  for (unsigned corner = 0; corner < cell.size(); ++corner)
    excess[corner] = u[cell[corner]][lane] - level[lane];
  return excess;
}
} // namespace

RegionMeasure::RegionMeasure(const Mesh &mesh, const Remnant &remnant, Simd simd)
    : mesh(mesh), simd(simd), lanes_above(mesh.vertices.size() + block_size)
{
  groups.resize(mesh.vertices.size() / block_size + 1);
  for (Index c = 0; c < mesh.cells.size(); ++c) {
    const Cell &cell = mesh.cells[c];
    if (remnant.has_cell(c))
      groups[*std::min_element(cell.begin(), cell.end()) / block_size].cells.push_back(c);
  }
  std::vector<const Group *> seen_in(groups.size());
  for (Group &group : groups)
    for (const Index c : group.cells)
      for (const Index vertex : mesh.cells[c])
        if (std::exchange(seen_in[vertex / block_size], &group) != &group)
          group.blocks.push_back(vertex / block_size);
}

std::vector<RegionMeasure::Group *>
RegionMeasure::groups_reaching(double level, const std::vector<double> &bounds_of_blocks)
{
  const auto may_reach = [&](Index block) {
    return bounds_of_blocks.empty() || !(bounds_of_blocks[block] < level);
  };
  std::vector<Group *> found;
  for (Group &group : groups)
    if (std::any_of(group.blocks.begin(), group.blocks.end(), may_reach))
      found.push_back(&group);
  return found;
}

VertexRanges RegionMeasure::vertices_of(const std::vector<Group *> &some) const
{
  std::vector<bool> is_needed(groups.size());
  for (const Group *group : some)
    for (const Index block : group->blocks)
      is_needed[block] = true;
  VertexRanges ranges;
  for (Index block = 0; block < is_needed.size(); ++block)
    if (is_needed[block])
      append_range(ranges, {block * block_size,
                            std::min<Index>((block + 1) * block_size, mesh.vertices.size())});
  return ranges;
}

Lanes RegionMeasure::operator()(const Views &state, const Lanes &level)
{
  const std::vector<Group *> near =
      groups_reaching(*std::min_element(level.begin(), level.end()), state.bounds_of_blocks);
  const VertexRanges ranges = vertices_of(near);
  const LaneVector &u = state.u_within ? state.u_within(ranges) : state[view_of_tumor];
  simd.pick(HWY_DISPATCH_TABLE(compare_with_threshold))(u, level, ranges, lanes_above.data());

  const auto has_any_above = [&](Index block) {
    const std::uint8_t *first = &lanes_above[std::size_t(block) * block_size];
    return std::accumulate(first, first + block_size, std::uint8_t(0), std::bit_or()) != 0;
  };
  Lanes volume = {};
  for (Group *group : near) {
    if (std::none_of(group->blocks.begin(), group->blocks.end(), has_any_above))
      continue;
    if (group->measures.empty())
      prepare(*group);
    const auto [any, all] = classify(group->vertices, lanes_above);
    if (any == 0)
      continue;
    if (all == all_lanes)
      volume += Lanes::all(group->measure);
    else if (group->tetrahedra.empty())
      volume += measure_cells(*group, u, level);
    else
      volume += measure_tetrahedra(*group, u, level);
  }
  return volume;
}

void RegionMeasure::prepare(Group &group) const
{
  for (const Index c : group.cells) {
    const Cell &cell = mesh.cells[c];
    group.measure += group.measures.emplace_back(mesh.signed_measure(cell));
    if (cell.shape == CellShape::tetrahedron)
      group.tetrahedra.push_back({{cell[0], cell[1], cell[2], cell[3]}, group.measures.back()});
    group.vertices.insert(group.vertices.end(), cell.begin(), cell.end());
  }
  std::sort(group.vertices.begin(), group.vertices.end());
  group.vertices.erase(std::unique(group.vertices.begin(), group.vertices.end()),
                       group.vertices.end());
  group.vertices.shrink_to_fit();
}

// Which cells are cut is hard to predict, so they are picked without a branch.
Lanes RegionMeasure::measure_tetrahedra(const Group &group, const LaneVector &u, const Lanes &level)
{
  cut.resize(std::max(cut.size(), group.tetrahedra.size()));
  Tetrahedron *end = cut.data();
  double in_all_lanes = 0;
  for (const Tetrahedron &cell : group.tetrahedra) {
    const auto [any, all] = classify(cell.corners, lanes_above);
    *end = cell;
    end += static_cast<int>(any != 0) & static_cast<int>(all != all_lanes);
    in_all_lanes += cell.measure * static_cast<int>(all == all_lanes);
  }
  return Lanes::all(in_all_lanes) +
         simd.pick(HWY_DISPATCH_TABLE(measure_cut_tetrahedra))(u, level, cut.data(), end);
}

Lanes RegionMeasure::measure_cells(const Group &group, const LaneVector &u,
                                   const Lanes &level) const
{
  Lanes volume = {};
  double in_all_lanes = 0;
  for (std::size_t i = 0; i < group.cells.size(); ++i) {
    const Cell &cell = mesh.cells[group.cells[i]];
    const auto [any, all] = classify(cell, lanes_above);
    if (all == all_lanes) {
      in_all_lanes += group.measures[i];
      continue;
    }
    for (unsigned left = any; left != 0; left &= left - 1) {
      const unsigned lane = __builtin_ctz(left);
      volume[lane] += (all >> lane & 1) != 0 ? group.measures[i]
                                             : measure_above_zero(mesh, cell, group.measures[i],
                                                                  excess_in(cell, u, level, lane));
    }
  }
  return volume + Lanes::all(in_all_lanes);
}

Lanes add_region_derivatives(const Mesh &mesh, const Remnant &remnant, const LaneVector &u,
                             const Lanes &level, const Lanes &factor, LaneVector &derivatives)
{
  std::vector<std::uint8_t> lanes_above(u.size());
  for (std::size_t vertex = 0; vertex < u.size(); ++vertex)
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (factor[lane] != 0 && u[vertex][lane] >= level[lane])
        lanes_above[vertex] |= 1U << lane;

  Lanes by_level = {};
  for (std::size_t c = 0; c < mesh.cells.size(); ++c) {
    const Cell &cell = mesh.cells[c];
    const auto [any, all] = classify(cell, lanes_above);
    const unsigned cut_lanes = any & ~all;
    if (cut_lanes == 0 || !remnant.has_cell(c))
      continue;
    const double measure = mesh.signed_measure(cell);
    for (unsigned left = cut_lanes; left != 0; left &= left - 1) {
      const unsigned lane = __builtin_ctz(left);
      const CornerValues slopes =
          differentiate_measure_above_zero(mesh, cell, measure, excess_in(cell, u, level, lane));
      for (unsigned corner = 0; corner < cell.size(); ++corner) {
        derivatives[cell[corner]][lane] += factor[lane] * slopes[corner];
        by_level[lane] -= factor[lane] * slopes[corner];
      }
    }
  }
  return by_level;
}
} // namespace oncoqmc
#endif
