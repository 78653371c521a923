#include <oncoqmc/solver/diffusion_solver.h>

#include <algorithm>

namespace oncoqmc {
namespace {
double largest_of(const Lanes &lanes)
{
  return *std::max_element(lanes.begin(), lanes.end());
}
} // namespace

BlockSizes::BlockSizes(const std::vector<Lanes> &distances, double at_rest, double least_scale)
{
  constexpr double tiny = 1e-140;
  Lanes scale = Lanes::all(std::max(least_scale, tiny));
  for (const Lanes &distance : distances)
    scale = in_each_lane([](double a, double b) { return std::max(a, b); }, scale, distance);
  unit = Lanes::all(1) / scale;
  relative.reserve(distances.size());
  for (const Lanes &distance : distances)
    relative.push_back(largest_of(distance * unit));
  round_off = std::numeric_limits<double>::epsilon() * std::abs(at_rest) * largest_of(unit);
}
} // namespace oncoqmc
