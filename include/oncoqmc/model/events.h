#pragma once

#include <oncoqmc/model/restart.h>
#include <oncoqmc/model/treatment_plan.h>

#include <memory>

namespace oncoqmc {
/// Nodal values that take the place of the model's, for all samples. What is empty stays the
/// model's. A solve with any of these has no derivatives.
struct GivenValues {
  std::array<LaneVector, 2> coefficients; ///< Diffusion and proliferation, without tissue factors.
  std::vector<NodalLanes> state;          ///< At the first time of the grid, for each species.
};

/// All that happens to a patient, besides the tumour's growth.
struct Events {
  /// The times at which a step must start or end.
  std::vector<double> breaks(Scheme scheme) const
  {
    std::vector<double> times = plan.breaks(scheme);
    times.insert(times.end(), scan_times.begin(), scan_times.end());
    times.insert(times.end(), surgery_times.begin(), surgery_times.end());
    // Implicit Euler takes the coefficients at the ends of its steps, and keeps its order anyway.
    if (scheme == Scheme::second_order)
      times.insert(times.end(), jump_times.begin(), jump_times.end());
    return times;
  }

  TreatmentPlan plan;
  std::vector<double> scan_times = {};
  std::optional<Restart> restart = {};    ///< At one of the scans.
  std::vector<double> surgery_times = {}; ///< In increasing order.
  double age = 0; ///< If above 0, the tumour grows untreated from seeds for so long before day 0.
  /// The last instant before each jump of a coefficient, in increasing order.
  std::vector<double> jump_times = {};

  ExplicitTerms explicit_terms = ExplicitTerms::none; ///< Equations have some.
  std::shared_ptr<const GivenValues> given = std::make_shared<GivenValues>();
};
} // namespace oncoqmc
