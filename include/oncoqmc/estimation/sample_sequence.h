#pragma once

#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/sampling/point_set.h>
#include <oncoqmc/sampling/sampler.h>
#include <oncoqmc/sampling/weighted_estimator.h>
#include <oncoqmc/setup/cut.h>

namespace oncoqmc {
class Particles;

/// One sequence of samples: point i of `points` becomes y through `sampler`, and is solved.
struct SampleSequence {
  /// The parameter vectors of some samples. Writes their weights, `stride` apart.
  Samples draw(std::uint64_t first, unsigned count, double *weights, std::size_t stride = 1) const;

  /// A sample's final weight, from that of the sampler.
  double weigh(double weight, double misfit, const double *y) const;

  /// The number of a sample's point.
  std::uint64_t point_of(std::uint64_t sample) const
  {
    return selection ? selection->at(sample) : sample;
  }

  /// The same with other points, which must outlive the result.
  SampleSequence with_points(const PointSet &other) const
  {
    return {model, scenario,   other, sampler,   threshold,
            name,  likelihood, cut,   selection, particles};
  }

  const ProcessGroups &groups() const { return *model.discretization->groups; }

  /// If not, error bars must come from the spread between the shifts.
  bool has_independent_samples() const { return !particles && !points.settings.is_lattice(); }
  /// For its samples, which have these weights if they have any.
  WeightedEstimator estimator(std::vector<double> weights) const
  {
    return {points.settings.shifts, has_independent_samples(), std::move(weights)};
  }

  ForwardModel &model;
  const Scenario &scenario;
  const PointSet &points;
  const Sampler &sampler;
  double threshold;
  std::string name;                       ///< For messages.
  const Likelihood *likelihood = nullptr; ///< For a posterior.
  const Cut *cut = nullptr;               ///< If the mesh has one that samples must not reach.
  const std::vector<std::uint64_t> *selection = nullptr; ///< If only these points are solved.
  /// For a tempered posterior, in place of a likelihood. These are then the samples, which the
  /// points merely count.
  Particles *particles = nullptr;
};
} // namespace oncoqmc
