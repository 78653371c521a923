#pragma once

#include <oncoqmc/analysis/calibration.h>

#include <boost/core/noncopyable.hpp>

namespace oncoqmc {
/// The misfit of a study's fitted scans as a function of y, for samplers other than our own.
class StudyMisfit : boost::noncopyable {
public:
  /// Under Noise = auto, this first fits the scans, and then keeps the noise of that fit. The
  /// inputs must have scans. Collective over the world.
  StudyMisfit(const StudyInputs &inputs, ForwardModel &model)
      : model(model),
        to_last_scan(scenario_through_scans(inputs).until(inputs.scans->last_fitted().time)),
        misfit(*inputs.scans, model, to_last_scan,
               inputs.scans->noise ? *inputs.scans->noise
                                   : Calibration::obtain(inputs, model)->fit.noise)
  {
  }

  /// For at most one pack. Without the gradient, that is all zeros. Collective over a group.
  PackGradient operator()(const Samples &samples, bool with_gradient) const
  {
    if (with_gradient)
      return misfit.gradient(model, samples);
    const SampleSums sums = misfit.values(model, samples);
    PackGradient result = {sums.statuses, {}, std::vector<Lanes>(model.fields.n_dimensions()), {}};
    std::copy(sums.values.begin(), sums.values.end(), result.value.begin());
    return result;
  }

private:
  ForwardModel &model;
  const Scenario to_last_scan;
  const Misfit misfit;
};
} // namespace oncoqmc
