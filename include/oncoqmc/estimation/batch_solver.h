#pragma once

#include <oncoqmc/estimation/sample_sequence.h>
#include <oncoqmc/forward/quantity_recorder.h>
#include <oncoqmc/storage/field_statistics.h>

namespace oncoqmc {
/// Where one rank's time went.
struct SamplingTimes {
  void operator+=(const SamplingTimes &more);

  double total = 0, fields = 0, stepping = 0, statistics = 0, checkpoints = 0;
};

/// Solves batches of a sequence's samples on one group of ranks, and writes a row for each: its
/// quantities as a SampleTable has them, and then the entries of `Extra`.
class BatchSolver {
public:
  enum Extra { weight, halvings, has_escaped, n_extras };

  explicit BatchSolver(const SampleSequence &sequence);

  /// Adds the final states to `statistics` unless that is null. Throws if a sample fails, since
  /// dropping it would bias the estimate. Collective over the group.
  void solve(std::uint64_t first, unsigned count, double *rows, FieldStatistics *statistics);

  SampleTable empty_table() const { return recorder.empty_table(); }
  std::size_t row_length() const { return n_values + n_extras; }
  double extra(const double *row, Extra entry) const { return row[n_values + entry]; }

  /// So far; without the total and the checkpoints.
  SamplingTimes seconds() const;

private:
  /// A pack on its way to the end time.
  struct Pack {
    const Samples &samples; ///< Of its batch.
    PackPlace place;
    std::uint64_t first; ///< The number of its first sample.
    double *rows;
    FieldStatistics *statistics;
    Lanes misfit = {}; ///< This part's share.
    LaneSet escaped = {};
  };

  PackObserver observe(Pack pack);
  void finish(const Pack &pack, const LaneVector &u) const;

  const SampleSequence &sequence;
  QuantityRecorder recorder;
  std::size_t n_values;
  std::vector<bool> looks_at_cut; ///< For each moment.
  double seconds_in_fields = 0, seconds_in_all = 0;
};
} // namespace oncoqmc
