#pragma once

#include <oncoqmc/planning/design.h>

namespace oncoqmc {
/// Makes the risk on a coarse mesh agree with that on the study's own to first order, at one
/// design.
///
/// It multiplies the risk by exp(c + d (design - that one)). So the coarse mesh supplies only the
/// curvature, and where a corrected search stands still, the study's own risk has its minimum.
class CoarseCorrection {
public:
  /// Both outcomes are those of the `anchor`, with slopes.
  CoarseCorrection(const Design &anchor, const Outcome &own, const Outcome &coarse);

  Outcome operator()(const Design &design, const Outcome &coarse) const;

private:
  Vector anchor;     ///< Its numbers, in the places of an Outcome's slopes.
  Vector correction; ///< c and d, as the row of an Outcome.
};
} // namespace oncoqmc
