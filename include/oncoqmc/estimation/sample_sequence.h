#pragma once

#include <oncoqmc/estimation/conditioning.h>
#include <oncoqmc/setup/settings.h>

namespace oncoqmc {
/// Consecutive samples of a sequence, on their way through the model.
struct Batch {
  Samples samples;
  std::vector<double> weights; ///< Those of a pack are final by the time of its final state.
  std::vector<SampleStatus> statuses;
  double seconds_in_drawing = 0;
};

/// One sequence of samples: point i of `points` becomes y through `sampler`, and is solved.
struct SampleSequence {
  /// The parameter vectors of some samples. Writes the sampler's weights, if asked to.
  Samples draw(std::uint64_t first, unsigned count, double *weights = nullptr) const;

  using Observe = std::function<PackObserver(const Batch &batch, PackPlace place)>;

  /// Draws, solves and weighs some samples. Throws if one fails, since dropping it would bias the
  /// estimate. Collective over a group.
  Batch solve(std::uint64_t first, unsigned count, const Observe &observe) const;

  /// The same with other points, which must outlive the result.
  SampleSequence with_points(const PointSet &other) const
  {
    return {model, scenario, other, sampler, settings, conditioning};
  }

  const ProcessGroups &groups() const { return *model.discretization->groups; }

  /// The column of Sampling/Quantity in its tables.
  std::size_t main_quantity() const
  {
    return model.quantities.index_of(settings.sampling.quantity);
  }

  /// If not, error bars must come from the spread between the shifts.
  bool has_independent_samples() const
  {
    return !conditioning.is_tempered() && !points.settings.is_lattice();
  }
  /// For its samples, which have these weights if they have any.
  WeightedEstimator estimator(std::vector<double> weights) const
  {
    return {points.settings.shifts, has_independent_samples(), std::move(weights)};
  }

  /// With scans: the logarithm of the prior's mean of exp(-misfit), from its samples' weights.
  PairableEstimate log_mean_likelihood(const std::vector<double> &weights) const
  {
    PairableEstimate mean = estimator({}).pairable_mean(weights);
    for (double &error : mean.errors)
      error /= mean.value;
    return {std::log(mean.value) + conditioning.log_unit_of_weights(), mean.errors};
  }

  ForwardModel &model;
  const Scenario &scenario;
  const PointSet &points;
  const Sampler &sampler;
  const StudySettings &settings; ///< Of the study, for its Threshold and its file's name.
  Conditioning conditioning = {};

  /// If set, it sees each pack too, whoever solves it. `first` is the batch's place in the
  /// sequence.
  std::function<PackObserver(std::uint64_t first, const Batch &, PackPlace)> onlooker = nullptr;
};
} // namespace oncoqmc
