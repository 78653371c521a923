#pragma once

#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/sampling/estimator.h>
#include <oncoqmc/sampling/sampler.h>
#include <oncoqmc/storage/checkpoint.h>

namespace oncoqmc {
/// One sequence of samples: point i of `points` becomes y through `sampler`, and is solved.
struct SampleSequence {
  /// The parameter vectors of some samples. Writes their weights, `stride` apart.
  Samples draw(std::uint64_t first, unsigned count, double *weights, std::size_t stride = 1) const;

  /// A sample's final weight, from that of the sampler.
  double weigh(double weight, double misfit, const double *y) const;

  ForwardModel &model;
  const Scenario &scenario;
  const PointSet &points;
  const Sampler &sampler;
  double threshold;
  std::string name;                       ///< For messages.
  const Likelihood *likelihood = nullptr; ///< For a posterior.
};

/// Where one rank's time went.
struct SamplingTimes {
  double total = 0, fields = 0, stepping = 0, statistics = 0, checkpoints = 0;

  void operator+=(const SamplingTimes &more)
  {
    *this = {total + more.total, fields + more.fields, stepping + more.stepping,
             statistics + more.statistics, checkpoints + more.checkpoints};
  }
};

struct SamplingOutcome {
  SampleStore state;
  std::uint64_t points, resumed_solves;
  std::optional<bool> met_tolerance; ///< Nothing if there is no tolerance.
  SamplingTimes seconds;
};

WeightedEstimator estimator_for(const SamplingSettings &settings, const SampleTable &table);

/// The loop over samples that every study shares. It goes on from `state` until the points are used
/// up or their tolerance is met, and writes `checkpoints` if it has any. Collective over the world.
SamplingOutcome sample(const SampleSequence &study, SampleStore state,
                       Checkpoints *checkpoints = nullptr);

/// The same from the state that the checkpoints hold.
inline SamplingOutcome sample(const SampleSequence &study, Checkpoints &checkpoints)
{
  checkpoints.require_at_most(study.points.settings.points * study.points.settings.shifts);
  checkpoints.use_points(study.points);
  return sample(study, std::move(checkpoints.state), &checkpoints);
}
} // namespace oncoqmc
