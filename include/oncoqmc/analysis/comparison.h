#pragma once

#include <oncoqmc/analysis/forecaster.h>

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
  std::shared_ptr<const StudyInputs> inputs;
  Forecast results;
  std::vector<PairedDifference> difference = {}; ///< For each quantity; on the world's first rank.
};

/// Refuses a plan whose mesh, random fields or sampling differ from the first plan's.
void require_same_samples(const StudyInputs &first, const StudyInputs &other);

/// Solves plans on the same samples. What is uncertain about the patient then cancels in their
/// differences. Collective over the world.
class PlanComparison {
public:
  /// Solves the first plan, whose tolerance decides on the number of samples.
  PlanComparison(const std::shared_ptr<const StudyInputs> &inputs, const Forecaster &first,
                 Checkpoints &checkpoints);

  void add(const std::shared_ptr<const StudyInputs> &inputs, Checkpoints &checkpoints);

  const Forecast &first_forecast() const { return plans.front().results; }

  /// All plans, each with its differences from the first.
  std::vector<Plan> take_plans();

private:
  const Forecaster &first;
  std::vector<Plan> plans;
};
} // namespace oncoqmc
