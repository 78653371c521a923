#pragma once

#include <oncoqmc/base/log.h>
#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/storage/checkpoint.h>

namespace oncoqmc {
/// The evaluations of a search, in their order. The search is deterministic, so a resumed one
/// replays them at no cost, and ends with the digits of an uninterrupted one. Collective over the
/// world.
class SearchLog {
public:
  /// Refuses the log of another study.
  SearchLog(const CheckpointFolder &folder, const StudyInputs &inputs);

  /// The next evaluation: the saved one, or else what `compute` returns.
  const Vector &next(const std::function<Vector()> &compute);
  void save();

  std::size_t count = 0;

private:
  std::string file, key;
  double interval;
  MPI_Comm world;
  std::vector<Vector> entries;
  Stopwatch since_save;
};
} // namespace oncoqmc
