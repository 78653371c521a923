#pragma once

#include <oncoqmc/inference/fit.h>

namespace oncoqmc {
/// How well a state agrees with a scan.
struct Scores {
  double dice, concordance;
  double volume_error; ///< Relative to the scan's volume.
};

struct ScanAssessment {
  double time;
  bool is_held_back;
  double volume, total; ///< Of the scan's region, and the integral of its density.
  Scores fitted, no_change;
};

/// What the scans say about one input's spread, by the Gaussian of the fit.
struct FactorAssessment {
  unsigned input;
  double spread, centre, deviation; ///< The latter two in deviations of the prior.

  const char *verdict() const
  {
    return deviation < 0.5    ? "determined"
           : deviation < 0.85 ? "partly determined"
                              : "left at the prior";
  }
};

/// Says how good a fit is, and warns where the model cannot explain the scans. The figures are on
/// the first group.
struct Assessment {
  /// The scenario must reach all scans. Collective over the world.
  Assessment(ForwardModel &model, const Scenario &scenario, const Scans &scans, const Fit &fit,
             double threshold);

  double level; ///< The value of u at which regions end.
  std::vector<ScanAssessment> scores;
  std::vector<FactorAssessment> factors;
  /// For each scan, nodal values that are at least 1/2 in its region and in the fitted one.
  std::vector<Vector> seen, fitted;
};
} // namespace oncoqmc
