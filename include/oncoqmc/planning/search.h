#pragma once

#include <oncoqmc/planning/objective.h>
#include <oncoqmc/planning/search_log.h>
#include <oncoqmc/planning/trade_off.h>

namespace oncoqmc {
/// The best plan that was found.
struct OptimizedPlan {
  Design design;
  TreatmentPlan plan;
  double bed = 0, given_bed = 0;
  bool has_free_map = false;
  bool has_converged = false; ///< It meets the first-order conditions on the search's last samples.
  std::size_t n_evaluations = 0;
  std::vector<std::string> binding_limits;

  // On fresh samples, if the radiotherapy was optimised; see TradeOff.
  double given_risk = 0;
  std::vector<TradeOff::Sample> trade_off;
  std::optional<double> least_bed;
};

/// Finds the plan with the least risk within the limits, and warns if the search falls short of it.
/// Collective over the world.
OptimizedPlan optimize_plan(const PlanSpace &space, const Forecaster &study, SearchLog &log);
} // namespace oncoqmc
