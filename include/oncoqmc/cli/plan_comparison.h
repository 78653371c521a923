#pragma once

#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/report.h>

namespace oncoqmc {
/// Plans solved on the same samples, for the commands that compare them. Collective over the world.
class PlanComparison {
public:
  /// Adds the first plan, whose tolerance decides on the number of samples.
  PlanComparison(const Forecaster &first, Checkpoints &checkpoints);
  void add(const StudyInputs &inputs, Checkpoints &checkpoints);

  /// Finds the differences, and tells the user and the summary.
  void compare(Summary &summary);
  /// Writes the table, the report and the summary.
  void write(const OutputFolder &folder, Summary &summary);

  std::vector<Plan> plans;

private:
  void solve(const Forecaster &study, Checkpoints &checkpoints);

  const Forecaster &first;
  std::vector<ReportedPlan> reported;
};
} // namespace oncoqmc
