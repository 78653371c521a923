#pragma once

#include <oncoqmc/planning/objective.h>
#include <oncoqmc/planning/search_log.h>

namespace oncoqmc {
/// The best plan that was found.
struct OptimizedPlan {
  Design design;
  TreatmentPlan plan;
  double bed, given_bed;
  bool has_free_map, has_converged;
  std::size_t n_evaluations;
  std::vector<std::string> binding_limits;

  /// On fresh samples: the given plan's risk, and pairs of BED and risk for the new one scaled
  /// down.
  double given_risk = 0;
  std::vector<std::pair<double, double>> trade_off;
  std::optional<double> least_bed; ///< At which it does as well as the given plan.
};

/// Searches on ever more samples. The amounts and a free map take turns. Collective over the world.
OptimizedPlan optimize_plan(const PlanSpace &space, const Forecaster &study, SearchLog &log);
} // namespace oncoqmc
