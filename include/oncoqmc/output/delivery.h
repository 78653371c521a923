#pragma once

#include <oncoqmc/output/output_folder.h>
#include <oncoqmc/output/summary.h>
#include <oncoqmc/output/vtu.h>

namespace oncoqmc {
/// The states of a solve as files for ParaView.
class SolutionSeries {
public:
  /// Collective over the first group.
  void add(const OutputFolder &folder, const StudyInputs &inputs, double time,
           const NodalState &state);

  /// The file that lists them.
  std::string index() const { return print_time_series(files); }

private:
  std::optional<VtuWriter> writer;
  std::vector<std::pair<double, std::string>> files;
};

// Each of these prints a study's results, writes its files unless `folder` is null, and returns its
// summary. All are collective over the study's world.

Summary deliver(const CheckResults &results, const OutputFolder *folder);
Summary deliver(const ExpansionResults &results, const OutputFolder *folder);
Summary deliver(const CalibrationResults &results, const OutputFolder *folder);
Summary deliver(const SolveResults &results, const SolutionSeries &series,
                const OutputFolder *folder);
Summary deliver(const RunResults &results, const OutputFolder *folder);
Summary deliver(const TargetResults &results, const OutputFolder *folder);
Summary deliver(const BudgetResults &results, const OutputFolder *folder);
Summary deliver(const SensitivityResults &results, const OutputFolder *folder);
Summary deliver(const ComparisonResults &results, const OutputFolder *folder);
Summary deliver(const SelectionResults &results, const OutputFolder *folder);
Summary deliver(const OptimizationResults &results, const OutputFolder *folder);
} // namespace oncoqmc
