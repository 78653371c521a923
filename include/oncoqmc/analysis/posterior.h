#pragma once

#include <oncoqmc/analysis/calibration.h>
#include <oncoqmc/analysis/origin.h>
#include <oncoqmc/analysis/scan_predictions.h>
#include <oncoqmc/estimation/forecast.h>
#include <oncoqmc/estimation/weighted_samples.h>

namespace oncoqmc {
struct PosteriorRequest {
  FitPlace place = {};
  /// Of a study that is resumed: its proposal, and whether it was tempered.
  Vector findings = {};
  bool was_tempered = false;
  /// If the study cannot take particles: its name, for the user.
  std::string obstacle_to_tempering = {};
  bool takes_defence = true; ///< Whether the study can take draws that lie far from the fit.
  bool has_forecast = false; ///< If so, that warns of too few samples.
  /// If set, these are of a forecast on one level. Where it can, the posterior solves that one's
  /// first samples, and predicts the scans on the way.
  Checkpoints *of_forecast = nullptr;
};

/// The points for a Posterior that no forecast follows: the study's own where its lattice will do.
/// Collective over the world.
PointSet points_for_predictions(const StudyInputs &inputs, const ForwardModel &model);

/// What a patient's scans say: the fit, a way to sample the posterior, and what the scans should
/// show. Samples are weighted draws of the fit's Gaussian; or if those fail the fit's Trial,
/// tempered particles. All methods are collective over the world.
class Posterior {
public:
  /// The inputs and the model must outlive this.
  Posterior(const StudyInputs &inputs, ForwardModel &model, const PointSet &points,
            const PosteriorRequest &request);

  /// For samples of a plan that agrees with this posterior's up to the last fitted scan.
  Conditioning conditioning(const StudyInputs &plan, ForwardModel &solving,
                            const Scenario &scenario) const;

  /// The same for other samples than the study's. Any particles follow these settings' seed and
  /// shifts, and are not stored.
  Conditioning independent_conditioning(const Scenario &scenario,
                                        const SamplingSettings &sampling) const;

  /// The logarithm of the model's evidence: from the samples of a forecast under this posterior, or
  /// else from those behind the predictions. On the world's first rank.
  PairableEstimate log_evidence(const Forecast *forecast = nullptr) const;

  /// The parameter vector y of the fit, whose own `mode` has the standard normal x behind it.
  Samples mode() const { return to_samples(model.fields.laws, &calibration->fit.mode, 1); }

  /// Of the samples behind the predictions.
  double effective_fraction() const;

  const PriorSettings &prior() const { return inputs.settings.prior; }

  const std::string obstacle; ///< What rules tempering out; empty if nothing does.
  const std::shared_ptr<const Calibration> calibration;
  const Proposal proposal;
  std::shared_ptr<Particles> particles; ///< Null unless it is tempered.
  Conditioning of_own_plan;             ///< For the samples of the forecast, if one follows.
  std::unique_ptr<const ScanPredictions> predictions;
  std::shared_ptr<const WeightedSamples> samples; ///< Those behind the predictions.
  /// With Equations, the factors on the inputs, from the samples behind the predictions.
  std::map<unsigned, Description> factors;
  std::optional<OriginEstimate>
      origin; ///< Of a grown tumour, from the samples behind the predictions.

private:
  bool decide_to_temper(bool has_gaussian_samples) const;
  void start_tempering(const PointSet &points, const FitPlace &place);
  void predict(const PointSet &points, Checkpoints *of_forecast);
  void predict_from(const SampleSequence &sequence, const ScanPredictions::Solve &solve);

  const StudyInputs &inputs;
  ForwardModel &model;
  const Scenario to_last_scan;
};
} // namespace oncoqmc
