#pragma once

#include <oncoqmc/estimation/forecast.h>

namespace oncoqmc {
/// A plan against the first, sample by sample.
struct PairedDifference {
  Estimate mean;
  double half_width = 0;
  Estimate probability_less; ///< That the plan ends with a smaller value than the first.
  Estimate worst_mean;       ///< The difference of the means of the largest 5%.
  double worst_half_width = 0;
};

struct Plan {
  std::string name;
  Forecast results;
  std::vector<PairedDifference> difference; ///< On the world's first rank.
};

/// Refuses a plan whose mesh, random fields or sampling differ from the first plan's.
void require_same_samples(const StudyInputs &first, const StudyInputs &other);

/// Fills in each plan's differences from the first.
void compare_plans(std::vector<Plan> &plans, const SamplingSettings &sampling);
} // namespace oncoqmc
