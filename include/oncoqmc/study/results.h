#pragma once

#include <oncoqmc/study/sampling_loop.h>

namespace oncoqmc {
/// What the samples say about one quantity.
struct QuantityResults {
  const Description &at_end() const { return forecast.back(); }
  const QuantityEntry &entry() const { return Quantities::all()[index]; }

  std::size_t index;                        ///< In Quantities::all().
  std::vector<Description> forecast;        ///< At each time of the table.
  std::vector<Estimate> growth_probability; ///< Likewise.
  Estimate worst_mean;                      ///< Of the worst 5% at the end time.
  std::vector<ConvergenceRow> convergence;
  std::optional<double> rate;
};

struct StudyResults {
  /// Collective over the world.
  StudyResults(const Study &study, SampledStudy sampled);

  /// On the world's first rank.
  const Description &total() const { return quantities[total_cellularity].at_end(); }

  std::uint64_t points, solves, resumed_solves;
  std::optional<bool> met_tolerance;
  double smallest_u, largest_u; ///< At the end time.
  SamplingTimes seconds;
  FieldMaps maps; ///< On the first group.

  // On the world's first rank:
  SampleTable table;
  std::vector<QuantityResults> quantities; ///< Those that the table has.
  double effective_fraction = 1;
};
} // namespace oncoqmc
