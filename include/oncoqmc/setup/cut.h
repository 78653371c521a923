#pragma once

#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// The false boundary that a mesh has where it was cut to a window around the tumour.
///
/// Nothing flows through it. So cells that would have crossed it still count, and while they are
/// few they grow much as they would have beyond it. Once they pile up there, they crowd each other
/// and miss what the tissue beyond would do to them, and the sample needs the whole mesh.
class Cut {
public:
  /// `on_cut` has the positions of the vertices that kept and dropped cells share, in sorted order.
  Cut(const Discretization &inside, const std::vector<Point> &on_cut);

  /// The lanes in which more than a small share of all cells lies on the cut. Collective over the
  /// parts of the mesh.
  LaneSet is_reached_by(const LaneVector &u) const;

private:
  const Discretization &inside;
  std::vector<Index> vertices;
};
} // namespace oncoqmc
