#pragma once

#include <oncoqmc/study/calibration.h>
#include <oncoqmc/study/results.h>

namespace oncoqmc {
/// The study that a parameter file describes, with all that it refers to: its points, its measure,
/// and with scans, the fit and the likelihood. All methods are collective over the world.
class PreparedStudy {
public:
  /// With `checkpoints`, it takes their findings, and keeps a fit beside them.
  PreparedStudy(const StudyInputs &inputs, ForwardModel &model, PointSet points,
                const Checkpoints *checkpoints = nullptr);
  /// Another plan, or other points, under the measure of `first`.
  PreparedStudy(const StudyInputs &inputs, ForwardModel &model, PointSet points,
                const PreparedStudy &first);
  PreparedStudy(const PreparedStudy &) = delete;
  PreparedStudy &operator=(const PreparedStudy &) = delete;

  Study study() const
  {
    return {model,           inputs.scenario,           points,
            *measure,        inputs.settings.threshold, inputs.settings.file,
            likelihood.get()};
  }

  /// Samples by the settings' method. With results to be `paired` with, it takes as many points as
  /// those.
  StudyResults run(Checkpoints *checkpoints = nullptr, const StudyResults *paired = nullptr) const;

  const StudyInputs &inputs;
  ForwardModel &model;
  const PointSet points;
  std::shared_ptr<const Calibration> calibration; ///< Null without scans.

private:
  std::shared_ptr<const Measure> measure;
  std::unique_ptr<const Likelihood> likelihood;
};

/// Null unless the measure is a posterior's. Collective over the world.
std::unique_ptr<const Likelihood> make_likelihood(ForwardModel &model, const Scenario &scenario,
                                                  const Scans *scans, const Measure &measure);

/// The quantiles of the factor exp(spread y) of each input that has a spread; on the first rank.
std::map<unsigned, Description> describe_factors(const Study &study, const StudyResults &results);
} // namespace oncoqmc
