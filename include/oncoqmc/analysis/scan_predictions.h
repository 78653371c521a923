#pragma once

#include <oncoqmc/inference/fit.h>
#include <oncoqmc/sampling/weighted_estimator.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// The volume that each scan should show under the posterior, whether it is fitted or held back:
/// the measure of the region, within what the scan covers, that shows at least the lowest level, or
/// for densities the Threshold. It includes the scan's Visibility, but not its Noise.
///
/// These come from samples of their own, since a scan may lie after the End time.
struct ScanPredictions {
  /// Solves the study's samples through all scans; of a costly study, only the first few hundred.
  /// Collective over the world, and the same on all its ranks.
  ScanPredictions(const StudyInputs &inputs, ForwardModel &model, const Fit &fit);

  /// The volume below which the share `level` of a scan's outcomes lies.
  double quantile(std::size_t scan, double level) const
  {
    return estimator->quantile(volumes.at(scan), level).value;
  }

  std::vector<std::vector<double>> volumes;   ///< For each scan, that of each sample.
  std::shared_ptr<const Estimator> estimator; ///< It knows the samples' weights.
};
} // namespace oncoqmc
