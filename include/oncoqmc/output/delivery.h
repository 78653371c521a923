#pragma once

#include <oncoqmc/output/result_arrays.h>
#include <oncoqmc/output/summary.h>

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

/// Where results go, besides the terminal. Either may be null.
struct Destination {
  const OutputFolder *folder;
  ResultArrays *arrays = nullptr;
};

// Each of these prints a study's results, writes its files, keeps its arrays, and returns its
// summary. All are collective over the study's world.

Summary deliver(const CheckResults &results, const Destination &to);
Summary deliver(const ExpansionResults &results, const Destination &to);
Summary deliver(const CalibrationResults &results, const Destination &to);
Summary deliver(const SolveResults &results, const SolutionSeries &series, const Destination &to);
Summary deliver(const RunResults &results, const Destination &to);
Summary deliver(const TargetResults &results, const Destination &to);
Summary deliver(const BudgetResults &results, const Destination &to);
Summary deliver(const SensitivityResults &results, const Destination &to);
Summary deliver(const ComparisonResults &results, const Destination &to);
Summary deliver(const SelectionResults &results, const Destination &to);
Summary deliver(const OptimizationResults &results, const Destination &to);
} // namespace oncoqmc
