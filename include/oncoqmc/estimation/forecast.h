#pragma once

#include <oncoqmc/estimation/sampling_loop.h>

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

/// One term of a multilevel estimate: a level's total cellularity, less that of the next coarser
/// one.
struct LevelFigures {
  std::size_t n_vertices, n_steps;
  double tolerance;
  std::uint64_t points;
  double work; ///< Of one point, relative to one solve of the study's own problem.
  Estimate term;
};

struct Forecast {
  /// Collective over the world.
  Forecast(const SampleSequence &study, SamplingOutcome sampled);
  /// The same from the samples of several levels, with signed weights, and from their maps.
  Forecast(const SampleSequence &study, SamplingOutcome merged, std::vector<LevelFigures> levels,
           FieldMaps maps);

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

  /// Coarsest first; empty unless the method is multilevel. The table has each level's own samples,
  /// and then those of the next coarser one at the same points.
  std::vector<LevelFigures> levels;

private:
  void analyse_table(const SampleSequence &study, double stopped_at_tolerance);
};
} // namespace oncoqmc
