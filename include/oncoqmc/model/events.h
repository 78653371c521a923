#pragma once

#include <oncoqmc/model/restart.h>
#include <oncoqmc/model/treatment_plan.h>

namespace oncoqmc {
/// All that happens to a patient after day 0, besides the tumour's growth.
struct Events {
  /// The times at which a step must start or end.
  std::vector<double> breaks(Scheme scheme) const
  {
    std::vector<double> times = plan.breaks(scheme);
    times.insert(times.end(), scan_times.begin(), scan_times.end());
    return times;
  }

  TreatmentPlan plan;
  std::vector<double> scan_times = {};
  std::optional<Restart> restart = {}; ///< At one of the scans.
};
} // namespace oncoqmc
