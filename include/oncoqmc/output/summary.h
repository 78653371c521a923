#pragma once

#include <oncoqmc/study/studies.h>

#include <nlohmann/json_fwd.hpp>

namespace oncoqmc {
using Json = nlohmann::ordered_json;
struct CohortResults;

/// The content of summary.json; doc/outputs.md lists the keys. It is complete on the first rank.
class Summary {
public:
  /// Starts with the versions, the inputs as they were understood, any spectra and any calibration.
  explicit Summary(const CommonResults &results);
  explicit Summary(const CohortResults &results);
  Summary(Summary &&other) noexcept;
  ~Summary();

  void add(const SingleSolve &solve);
  void add(const Forecast &results, const SamplingSettings &sampling);
  void add(const std::vector<Plan> &plans);
  /// After their averaged forecast.
  void add(const std::vector<CandidateModel> &models);
  void add(const Budget &budget);
  void add(const SingleGradient &gradient);
  void add(const Sensitivity &sensitivity);
  void add(const OptimizedPlan &found, const std::string &verdict);
  /// After the plan.
  void add(const DoseVolumes &histograms);
  /// In place of the forecast's quantities, which are of day 0.
  void add(const TargetResults &results);
  void add_files(const std::map<std::string, std::string> &fingerprints);

  /// Adds the warnings and the peak memory. Collective.
  void finish(const std::vector<std::string> &warnings, MPI_Comm world);

  const Json &json() const { return *content; }
  std::string text() const;

private:
  /// With the format and the versions alone.
  explicit Summary(const std::string &command);

  std::unique_ptr<Json> content;
  const Posterior *posterior = nullptr; ///< Of the results, while those are added.
};
} // namespace oncoqmc
