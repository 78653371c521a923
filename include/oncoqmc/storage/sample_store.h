#pragma once

#include <oncoqmc/forward/sample_table.h>
#include <oncoqmc/solver/discretization.h>
#include <oncoqmc/storage/field_statistics.h>

namespace oncoqmc {
/// Where one rank's time went.
struct SamplingTimes {
  void operator+=(const SamplingTimes &more);

  double total = 0, fields = 0, stepping = 0, statistics = 0, checkpoints = 0;
};

/// All that has been computed of one sequence of samples. A checkpoint is this, in a file.
struct SampleStore {
  /// Without samples; and without maps unless there is a `threshold` for them.
  SampleStore(const Discretization &discretization, const QuantityList &quantities,
              const Equations *equations, std::vector<double> times, std::uint64_t n_shifts,
              std::optional<double> threshold);

  /// Forgets the samples, but not how they are drawn.
  void clear();

  /// Brings the field statistics to the first group. Collective.
  void merge(const ProcessGroups &groups);

  std::uint64_t n_samples = 0;
  std::uint64_t n_refined = 0; ///< Those that had to halve their steps.
  SampleTable table;           ///< On the world's first rank.
  FieldStatistics statistics;  ///< Spread over the groups until merge().
  bool has_maps;

  /// On a mesh that is cut to the tumour: the samples that reached the cut, in order. Their rows
  /// are not to be used, and the maps leave them out. The store that solves them again on the whole
  /// mesh has the same list.
  std::vector<std::uint64_t> escaped;
  /// False for a sequence that began in checkpoint format 2, which lists no such samples.
  bool watches_cut = true;
  /// False for one that began before format 5 without a WeightMatch on its coarse levels.
  bool matches_weights = true;
  /// False for one that began before format 5, whose coarse levels were slower to take long steps.
  bool has_usual_stretch = true;

  bool is_tempered = false; ///< Whether the samples are tempered Particles.

  std::vector<double> findings;    ///< Of the sampler.
  double stopped_at_tolerance = 0; ///< The relative tolerance that ended the sampling here, or 0.
  double solver_tolerance = 0;     ///< The loosest of any sample; 0 before format 5.
  bool is_of_earlier_release = false; ///< Whether it was read from such a checkpoint.

  // Of the samples that this process has solved ahead of the study; they are not stored.
  std::uint64_t n_ahead = 0;
  SamplingTimes seconds_ahead;
};
} // namespace oncoqmc
