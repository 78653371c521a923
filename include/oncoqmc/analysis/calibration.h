#pragma once

#include <oncoqmc/inference/assessment.h>
#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// A patient's fit, and how good it is.
struct Calibration {
  /// Takes the fit from `folder` or from the cache, as far as it has got there; then completes and
  /// saves it. `folder` may be empty. Collective over the world.
  static std::shared_ptr<const Calibration> obtain(const StudyInputs &inputs, ForwardModel &model,
                                                   const std::string &folder);

  Fit fit;
  Assessment assessment;
  double seconds;
};

/// The study's scenario, to the last of its scans if that is later than the end time.
Scenario scenario_through_scans(const StudyInputs &inputs);
} // namespace oncoqmc
