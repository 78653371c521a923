#pragma once

#include <oncoqmc/analysis/calibration.h>
#include <oncoqmc/estimation/forecast.h>

namespace oncoqmc {
/// The study that a parameter file describes, with all that it refers to: its points, its sampler,
/// and with scans, the fit and the likelihood. All methods are collective over the world.
class Forecaster {
public:
  /// With `checkpoints`, it takes their findings, and keeps a fit beside them.
  Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet points,
             const Checkpoints *checkpoints = nullptr);
  /// Another plan, or other points, under the sampler of `first`.
  Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet points,
             const Forecaster &first);
  Forecaster(const Forecaster &) = delete;
  Forecaster &operator=(const Forecaster &) = delete;

  SampleSequence sequence() const
  {
    return {model,           inputs.scenario,           points,
            *sampler,        inputs.settings.threshold, inputs.settings.file,
            likelihood.get()};
  }

  /// Samples by the settings' method. With results to be `paired` with, it takes as many points as
  /// those.
  Forecast run(Checkpoints *checkpoints = nullptr, const Forecast *paired = nullptr) const;

  const StudyInputs &inputs;
  ForwardModel &model;
  const PointSet points;
  std::shared_ptr<const Calibration> calibration; ///< Null without scans.

private:
  std::shared_ptr<const Sampler> sampler;
  std::unique_ptr<const Likelihood> likelihood;
};

/// Null unless the sampler is a posterior's. Collective over the world.
std::unique_ptr<const Likelihood> make_likelihood(ForwardModel &model, const Scenario &scenario,
                                                  const Scans *scans, const Sampler &sampler);

/// The quantiles of the factor exp(spread y) of each input that has a spread; on the first rank.
std::map<unsigned, Description> describe_factors(const SampleSequence &study,
                                                 const Forecast &results);
} // namespace oncoqmc
