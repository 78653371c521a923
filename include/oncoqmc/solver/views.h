#pragma once

#include <oncoqmc/base/simd.h>
#include <oncoqmc/solver/blocks.h>

#include <functional>

namespace oncoqmc {
/// The number of something that can be seen of a state at each vertex. The first is u. A model with
/// Equations goes on with its species, and then with what the labels of Scans/Shown show.
using ViewNumber = unsigned;

constexpr ViewNumber view_of_tumor = 0;

constexpr ViewNumber view_of_species(unsigned species)
{
  return 1 + species;
}

constexpr ViewNumber view_of_shown(unsigned n_species, unsigned label)
{
  return 1 + n_species + label;
}

/// A vector for each view, which is computed when it is asked for. Most observers need only u, so
/// this converts to and from that vector, and they can take it as their argument.
template <typename Vector>
class ViewsOf {
public:
  ViewsOf(Vector &u) : find([&u](ViewNumber) -> Vector & { return u; }) {}
  explicit ViewsOf(std::function<Vector &(ViewNumber)> find) : find(std::move(find)) {}

  Vector &operator[](ViewNumber view) const { return find(view); }
  operator Vector &() const { return find(view_of_tumor); }

  /// For those who need u only where it is large, and so can spare a pass over the whole mesh: an
  /// upper bound in each block, if one is known; and a vector that is right within some ranges.
  std::vector<double> bounds_of_blocks = {};
  std::function<Vector &(const VertexRanges &)> u_within = nullptr;

private:
  std::function<Vector &(ViewNumber)> find;
};

/// A state, or a change of it.
using Views = ViewsOf<const LaneVector>;

/// A number's derivatives by the views, to which one adds.
using ByViews = ViewsOf<LaneVector>;
} // namespace oncoqmc
