#pragma once

#include <oncoqmc/analysis/calibration.h>
#include <oncoqmc/estimation/forecast.h>

namespace oncoqmc {
/// Makes the forecast that a parameter file describes. It holds all that this needs: the points,
/// the sampler, and with scans, the fit and the likelihood. All methods are collective over the
/// world.
class Forecaster {
public:
  /// With `checkpoints`, it takes their findings, and keeps a fit beside them.
  Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet points,
             const Checkpoints *checkpoints = nullptr);

  /// Another plan, or other points, under the sampler of `first`.
  Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet points,
             const Forecaster &first);

  SampleSequence sequence() const
  {
    return {model,           inputs.scenario,           points,
            *sampler,        inputs.settings.threshold, inputs.settings.file,
            likelihood.get()};
  }

  /// The likelihood of the scans under another scenario of the same model; null without scans.
  std::unique_ptr<const Likelihood> likelihood_in(const Scenario &scenario) const;

  /// Samples by the settings' method. With a forecast to be `paired` with, it takes as many points
  /// as that.
  Forecast run(Checkpoints *checkpoints = nullptr, const Forecast *paired = nullptr) const;

  /// The same with every sample on the study's own mesh, whatever the method.
  Forecast run_on_one_level(Checkpoints &checkpoints) const;

  const StudyInputs &inputs;
  ForwardModel &model;
  const PointSet points;
  std::shared_ptr<const Calibration> calibration; ///< Null without scans.
  std::shared_ptr<const Proposal> proposal;       ///< Likewise; with scans it is the sampler.

private:
  std::shared_ptr<const Sampler> sampler;
  std::unique_ptr<const Likelihood> likelihood;
};
} // namespace oncoqmc
