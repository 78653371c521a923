#pragma once

#include <oncoqmc/inference/fit.h>
#include <oncoqmc/inference/scores.h>

#include <vector>

namespace oncoqmc {
struct ScanAssessment {
  double time;
  bool is_held_back;
  /// Of the scan's region, and the integral of its density. What a table lacks is NaN, here and in
  /// the scores.
  double volume, total;
  Scores fitted;
  Scores no_change; ///< Of the latest earlier fitted scan, or of the initial condition.
};

/// What the scans say about one input's spread, by the Gaussian of the fit.
struct FactorAssessment {
  unsigned input;
  std::string name; ///< As PriorSettings::name_of() gives it.
  double spread;
  double centre, deviation; ///< In deviations of the prior.
  bool is_confounded; ///< Whether one scan knows only the products of a grown tumour's age and
                      ///< rates.

  /// How far the scans determine the factor, in words.
  const char *verdict() const;
};

/// Says how good a fit is, and warns where the model cannot explain the scans. The figures are on
/// the first group.
struct Assessment {
  /// The scenario must reach all scans. Collective over the world.
  Assessment(ForwardModel &model, const Scenario &scenario, const Scans &scans, const Fit &fit,
             double threshold);

  double level;                 ///< The value of u at which regions end.
  double initial_volume = 0;    ///< Of that region on day 0.
  double log_normalization = 0; ///< Of the likelihood, as the function of that name defines it.
  std::vector<ScanAssessment> scores;
  std::vector<FactorAssessment> factors;
  /// For each image, nodal values that are at least 1/2 in its region and in the fitted one.
  std::vector<Vector> seen, fitted;

private:
  void assess_first_scan(const Discretization &discretization, const Scan &scan,
                         const Vector &state);
  void assess_volumes(const Discretization &discretization, const Scans &scans,
                      const std::vector<Vector> &states);
  /// `states` has the fitted u at each scan. Collective over the parts of the mesh.
  void assess_scans(const ForwardModel &model, const Scenario &scenario, const Scans &scans,
                    const std::vector<Vector> &states);
};
} // namespace oncoqmc
