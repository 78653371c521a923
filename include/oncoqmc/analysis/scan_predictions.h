#pragma once

#include <oncoqmc/estimation/sample_sequence.h>

namespace oncoqmc {
/// The volumes that each scan should show under the posterior, whether it is fitted or held back:
/// the measure of the region, within what the scan covers, that shows at least a level. That
/// includes the scan's Visibility, but not its Noise.
///
/// They come from solves of their own, since a scan may lie after the End time.
struct ScanPredictions {
  /// Solves all points of a sequence, whose scenario must reach the last scan. Collective over the
  /// world, and the same on all its ranks.
  ScanPredictions(const SampleSequence &sequence, const Scans &scans);

  /// The volume of the lowest level below which this share of a scan's outcomes lies.
  double quantile(std::size_t scan, double share) const
  {
    return estimator.quantile(volumes.at(scan)[0], share).value;
  }

  /// For a table all its levels; else the lowest, or for densities the Threshold. A grown tumour's
  /// first scan has its own lowest level in place of each.
  Vector levels;
  std::vector<std::vector<Vector>> volumes; ///< By scan, level and sample.
  Vector weights;
  WeightedEstimator estimator;
  PairableEstimate log_mean_likelihood = {};
};
} // namespace oncoqmc
