#pragma once

#include <oncoqmc/analysis/budget.h>
#include <oncoqmc/analysis/comparison.h>
#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/analysis/single_solve.h>
#include <oncoqmc/planning/search.h>

#include <nlohmann/json_fwd.hpp>

namespace oncoqmc {
using Json = nlohmann::ordered_json;

/// The content of summary.json; doc/outputs.md lists the keys. It is complete on the first rank.
class Summary {
public:
  /// Starts with the versions, the inputs as they were understood, and any spectra.
  Summary(const std::string &command, const StudyInputs &inputs, const FieldBasis *fields,
          double setup_seconds);
  ~Summary();

  void add(const SingleSolve &solve);
  void add(const Forecast &results, const SamplingSettings &sampling);
  void add(const std::vector<Plan> &plans);
  void add(const Budget &budget);
  void add(const SingleGradient &gradient);
  void add(const Sensitivity &sensitivity);
  void add(const Calibration &calibration);
  /// What the samples add to a calibration.
  void add_posterior(const SampleSequence &study, const Forecast &results);
  void add(const OptimizedPlan &found, const std::string &verdict);
  void add_files(const std::map<std::string, std::string> &fingerprints);

  /// Adds the warnings and the peak memory. Collective.
  void finish(MPI_Comm world);

  const Json &json() const { return *content; }
  std::string text() const;

private:
  std::unique_ptr<Json> content;
};
} // namespace oncoqmc
