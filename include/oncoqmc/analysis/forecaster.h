#pragma once

#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/estimation/forecast.h>

namespace oncoqmc {
/// Makes the forecast that a parameter file describes. It holds all that this needs: the points,
/// the sampler, and with scans, the fit and the likelihood. All methods are collective over the
/// world.
class Forecaster {
public:
  /// With `checkpoints`, it takes their findings, keeps a fit beside them, and may begin the
  /// forecast in them. A study that cannot
  /// take tempered particles names itself as the `obstacle_to_tempering`.
  Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet points,
             Checkpoints *checkpoints = nullptr, const std::string &obstacle_to_tempering = "",
             const std::string &suffix_of_fit = "");

  /// Another plan, or other points, under the sampler of `first`.
  Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet points,
             const Forecaster &first);

  SampleSequence sequence() const;

  /// Samples by the settings' method. With a forecast to be `paired` with, it takes as many points
  /// as that.
  Forecast run(Checkpoints *checkpoints = nullptr, const Forecast *paired = nullptr) const;

  /// The same with every sample on the study's own mesh, whatever the method.
  Forecast run_on_one_level(Checkpoints &checkpoints) const;

  /// A grown tumour's origin from the samples of a forecast, which may be far more than those of
  /// the posterior's predictions. On the world's first rank, and only for a forecast on one level.
  std::optional<OriginEstimate> estimate_origin(const Forecast &forecast) const;

  /// Those behind a forecast that run() has made.
  WeightedSamples samples_of(const Forecast &forecast) const
  {
    return {sequence(), sampler, forecast.point_sets, forecast.table.weights};
  }

  const StudyInputs &inputs;
  ForwardModel &model;
  const PointSet points;
  std::shared_ptr<const Posterior> posterior; ///< Null without scans.

private:
  std::shared_ptr<const Sampler> sampler;
  Conditioning conditioning;
};
} // namespace oncoqmc
