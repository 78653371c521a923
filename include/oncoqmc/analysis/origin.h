#pragma once

#include <oncoqmc/estimation/sample_sequence.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// Where a lesion began, in the world. With the offset r from the centre, nine samples in ten have
///
///     |r| <= radius_90,   and as many have   r' covariance^-1 r <= ellipsoid_90.
struct SeedEstimate {
  Point centre;
  std::array<Point, 3> covariance;
  double radius_90, ellipsoid_90;
};

/// sqrt(diffusion / proliferation) in mm: the distance over which u falls by the factor e ahead of
/// the front. It has the spreads, and the nominal values' and tissue factors' means over the tumour
/// of day 0, but not the random fields.
class FrontWidth {
public:
  /// Collective over a group.
  explicit FrontWidth(const StudyInputs &inputs);

  /// For the first lane.
  double operator()(const std::array<Lanes, n_inputs> &log_factors) const;

private:
  /// Of each nominal coefficient times that tumour, over the cells of each layer.
  std::array<std::vector<double>, n_fields> integrals;
};

/// What the scans say about the past of a grown tumour.
struct OriginEstimate {
  /// From the first so many samples of a sequence, to which the estimator belongs. They are only
  /// drawn, not solved.
  OriginEstimate(const StudyInputs &inputs, const SampleSequence &sequence, std::size_t n_samples,
                 const Estimator &estimator, const FrontWidth &width_of);

  std::vector<SeedEstimate> seeds; ///< The largest lesion first.
  std::vector<Description> levels; ///< The values of u at the first scan's outlines, lowest first.

  Description front_width;
};
} // namespace oncoqmc
