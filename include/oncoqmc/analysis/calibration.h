#pragma once

#include <oncoqmc/inference/assessment.h>
#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// Where a study keeps its fit and its particles.
struct FitPlace {
  /// Empty if nothing is kept.
  std::string file(const std::string &stem) const
  {
    return folder.empty() ? "" : folder + "/" + stem + suffix + ".bin";
  }

  std::string folder = {};
  std::string suffix = {}; ///< It keeps the files of several models apart.
};

/// A patient's fit, and how good it is.
struct Calibration {
  /// Takes the fit from its `place` or from the cache, as far as it has got there; then completes
  /// and saves it. Collective over the world.
  static std::shared_ptr<const Calibration>
  obtain(const StudyInputs &inputs, const ForwardModel &of_study, const FitPlace &place = {});

  Fit fit;
  Assessment assessment;
  double seconds;
};

/// The study's scenario, to the last of its scans if that is later than the end time.
Scenario scenario_through_scans(const StudyInputs &inputs);

/// The samples of a scenario that take about a second of one core.
std::uint64_t affordable_samples(const StudyInputs &inputs, const Scenario &scenario);
} // namespace oncoqmc
