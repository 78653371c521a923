#pragma once

#include <oncoqmc/estimation/sampling_loop.h>

namespace oncoqmc {
/// What the samples say about one quantity.
struct QuantityResults {
  const Description &at_end() const { return forecast.back(); }

  std::size_t index; ///< Of its column in a SampleTable.
  QuantityEntry entry;
  std::vector<double> times;                ///< Of the forecast.
  std::vector<Description> forecast;        ///< At each of them.
  std::vector<Estimate> growth_probability; ///< Likewise.
  Estimate worst_mean;                      ///< Of the worst 5% at the end time.
  std::vector<ConvergenceRow> convergence;
  std::optional<double> rate;
  std::vector<Description> after_surgery; ///< Just after each that precedes the end time.
};

/// One term of a multilevel estimate: a level's Sampling/Quantity, less that of the next coarser
/// one.
struct LevelFigures {
  std::size_t n_vertices, n_steps;
  double tolerance;
  std::uint64_t points;
  double work; ///< Of one point, relative to one solve of the study's own problem.
  Estimate term;
  std::uint64_t n_escaped; ///< The level's own samples that were solved again on its whole mesh.
};

/// All the solves of a study, with what it takes to turn them into statistics.
struct EstimatedSamples {
  SamplingOutcome outcome;
  std::shared_ptr<const Estimator> estimator; ///< For the columns of the outcome's table.
  std::vector<PointSet> point_sets; ///< The table has a row for each of their points in turn.
  FieldMaps maps;                   ///< On the first group.
  std::vector<LevelFigures> levels = {};
  bool is_one_sequence =
      true; ///< If not, its first samples are no smaller study, and show no rate.
};

/// The factor exp(spread y) of each input that has a spread, over the samples of some points.
std::map<unsigned, Description> describe_factors(const SampleSequence &sequence,
                                                 const std::vector<PointSet> &point_sets,
                                                 const Estimator &estimator);

/// The statistics of a study's samples: of each quantity over time, and of u at the end time.
struct Forecast {
  // Both are collective over the world.

  /// From the samples of one sequence.
  Forecast(const SampleSequence &sequence, SamplingOutcome outcome);
  Forecast(const SampleSequence &sequence, EstimatedSamples samples);

  /// On the world's first rank.
  const Description &total() const { return quantities[total_cellularity].at_end(); }

  const QuantityResults &named(const std::string &name) const
  {
    return quantities.at(place_of(table.quantities.index_of(name)));
  }

  std::uint64_t points, solves, resumed_solves;
  std::optional<bool> met_tolerance;
  double smallest_u, largest_u; ///< At the end time.
  SamplingTimes seconds;
  std::vector<LevelFigures> levels; ///< Coarsest first; empty unless the method is multilevel.
  std::vector<PointSet> point_sets; ///< The table has a row for each of their points in turn.
  Samples first_sample;

  FieldMaps maps; ///< On the first group.

  // On the world's first rank:
  SampleTable table;
  std::shared_ptr<const Estimator> estimator; ///< All statistics of the table must come from it.
  std::vector<QuantityResults> quantities;    ///< Those that the table has.
  std::vector<QuantityResults> species;       ///< The integral of each.
  std::uint64_t refined_samples;              ///< Those that had to halve their steps.
  double effective_fraction = 1;
  double drift = 0; ///< The share by which its samples may differ through the solver's error alone.
  /// Under a posterior: the factor exp(spread y) of each input that has a spread.
  std::map<unsigned, Description> factors;
  /// Under a posterior, from samples on one level.
  std::optional<PairableEstimate> log_mean_likelihood;

private:
  /// Among the `quantities`, which may lack some of an earlier release's table.
  std::size_t place_of(std::size_t column) const;
};
} // namespace oncoqmc
