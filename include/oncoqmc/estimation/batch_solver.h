#pragma once

#include <oncoqmc/estimation/sample_sequence.h>
#include <oncoqmc/forward/quantity_recorder.h>
#include <oncoqmc/storage/sample_store.h>

namespace oncoqmc {
/// Tells from the states of a pack which of its samples the mesh cannot hold; it may be empty.
/// Collective over the parts of the mesh.
using EscapeTest = std::function<LaneSet(const LaneVector &u)>;

struct SolvedSample {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &row &weight &halvings &has_escaped;
  }

  std::vector<double> row; ///< Its quantities, as a SampleTable has them.
  double weight = 1;
  unsigned halvings = 0;
  bool has_escaped = false;
};

/// Solves batches of a sequence's samples on one group of ranks, for their quantities and maps.
class BatchSolver {
public:
  BatchSolver(const SampleSequence &sequence, EscapeTest escapes);

  /// Adds the final states to `statistics` unless that is null. Collective over the group.
  std::vector<SolvedSample> solve(std::uint64_t first, unsigned count, FieldStatistics *statistics);

  SampleTable empty_table() const { return recorder.empty_table(); }

  /// So far; without the total and the checkpoints.
  SamplingTimes seconds() const;

  const EscapeTest escapes;

private:
  // Both take the results of one pack's samples.
  PackObserver watch_for_escapes(SolvedSample *results, unsigned count) const;
  void add_to_maps(const Views &state, std::uint64_t first, const SolvedSample *results,
                   const double *weights, unsigned count, FieldStatistics &statistics);

  const SampleSequence &sequence;
  QuantityRecorder recorder;
  double seconds_in_fields = 0, seconds_in_maps = 0, seconds_in_all = 0;
};
} // namespace oncoqmc
