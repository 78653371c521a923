#pragma once

#include <oncoqmc/base/simd.h>

namespace oncoqmc {
/// Two packs in single precision: a cache line, like Lanes. Each pack is a *half*.
struct WideLanes : std::array<float, std::size_t(2) * n_lanes> {
  static WideLanes all(double value)
  {
    WideLanes lanes{};
    lanes.fill(static_cast<float>(value));
    return lanes;
  }
};

static_assert(sizeof(WideLanes) == sizeof(Lanes));

/// `L` is Lanes or WideLanes, here and in the ensemble engine's other templates.
template <typename L>
using VectorOf = std::vector<L, LaneAllocator<L>>;

/// Lanes have only the half 0.
template <typename L>
Lanes get_half(const L &lanes, std::size_t half)
{
  Lanes values{};
  for (std::size_t lane = 0; lane < n_lanes; ++lane)
    values[lane] = lanes[half * n_lanes + lane];
  return values;
}

template <typename L>
void set_half(L &lanes, std::size_t half, const Lanes &values)
{
  for (std::size_t lane = 0; lane < n_lanes; ++lane)
    lanes[half * n_lanes + lane] = static_cast<typename L::value_type>(values[lane]);
}

inline WideLanes join_halves(const Lanes &first, const Lanes &second)
{
  WideLanes lanes{};
  set_half(lanes, 0, first);
  set_half(lanes, 1, second);
  return lanes;
}
} // namespace oncoqmc
