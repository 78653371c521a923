#pragma once

#include <oncoqmc/analysis/forecaster.h>

namespace oncoqmc {
/// One of several models that are fitted to the same scans.
struct CandidateModel {
  std::string name;
  std::shared_ptr<const StudyInputs> inputs;
  std::shared_ptr<ForwardModel> model;
  std::shared_ptr<const Posterior> posterior;
  Forecast forecast;

  // On the world's first rank:
  std::optional<OriginEstimate> origin = {}; ///< Of a grown tumour.
  PairableEstimate log_evidence = {};
  Estimate probability = {}; ///< Among the candidates, with equal odds before the scans.
};

/// Refuses a model whose evidence or forecast cannot be set beside the first one's. Collective over
/// the world.
void require_comparable(const StudyInputs &first, const StudyInputs &other);

/// Sets each one's evidence and probability. On the world's first rank.
void weigh_by_evidence(std::vector<CandidateModel> &candidates);

/// The forecast in which each model counts by its probability. It has the quantities that all have.
/// `sequence` is that of any of them. Collective over the world.
Forecast average_forecasts(const std::vector<CandidateModel> &candidates,
                           const SampleSequence &sequence);

/// Which model the scans favour, or that they cannot tell. On the world's first rank.
std::string describe_choice(const std::vector<CandidateModel> &candidates);
} // namespace oncoqmc
