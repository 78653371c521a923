#pragma once

#include <oncoqmc/sampling/estimator.h>
#include <oncoqmc/study/checkpoint.h>

namespace oncoqmc {
/// What the samples say about one quantity.
struct QuantityResults {
  std::vector<Description> forecast;        ///< At each time of the table.
  std::vector<Estimate> growth_probability; ///< Of being above the initial value, at each time.
  Estimate worst_mean;                      ///< Of the largest 5% at the end time.
  std::vector<ConvergenceRow> convergence;
  std::optional<double> rate;

  const Description &at_end() const { return forecast.back(); }
};

struct StudyResults {
  std::uint64_t points = 0, solves = 0;
  SampleTable table;                                    ///< On the world's first rank.
  std::array<QuantityResults, n_quantities> quantities; ///< On the world's first rank.
  FieldMaps maps;                                       ///< On the first group.
  double smallest_u = 0, largest_u = 0;                 ///< At the end time.
  std::optional<bool> met_tolerance;                    ///< Nothing if there is no tolerance.

  std::uint64_t resumed_solves = 0;
  double seconds = 0, checkpoint_seconds = 0;
  SamplingTimes split;
};

Estimator estimator_for(const SamplingSettings &settings);

/// Samples until the points of `points.settings` are used up, or its tolerance is met. Goes on from
/// `saved`, and writes `checkpoints`, where those are given. Collective.
StudyResults run_study(Problem &problem, const PointSet &points, Checkpoints *checkpoints = nullptr,
                       std::optional<StudyState> saved = std::nullopt);
} // namespace oncoqmc
