#pragma once

#include <oncoqmc/estimation/sample_sequence.h>

namespace oncoqmc {
/// The volumes that each scan should show under the posterior, whether it is fitted or held back:
/// the measure of the region, within what the scan covers, that shows at least a level. That
/// includes the scan's Visibility, but not its Noise.
struct ScanPredictions {
  /// Solves all points of a sequence, and returns their weights on the world's first rank.
  using Solve = std::function<Vector(const SampleSequence &)>;

  /// Solves them for nothing else.
  static Vector solve_alone(const SampleSequence &sequence);

  /// Looks on while a sequence is solved, whose scenario must reach the last scan. Collective over
  /// the world, and the same on all its ranks.
  ScanPredictions(const SampleSequence &sequence, const Scans &scans, const Solve &solve);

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
