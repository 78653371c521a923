#pragma once

#include <oncoqmc/base/parallel.h>

namespace oncoqmc {
/// Shares ranges of samples among the groups of ranks, in whole packs and by each group's speed.
/// A pack holds the same samples whatever the shares are, so no result depends on them.
class WorkSharing {
public:
  WorkSharing(const ProcessGroups &groups, unsigned pack_size)
      : groups(groups), pack_size(pack_size), speeds(groups.count, 1)
  {
  }

  /// Fills in a row for each of `count` samples from `first` on, on all ranks of a group.
  using Work = std::function<void(std::uint64_t first, unsigned count, double *rows)>;

  /// Does the samples from `first` to before `last` in batches. Returns all their rows on the
  /// world's first rank. Collective over the world.
  std::vector<double> run(std::uint64_t first, std::uint64_t last, unsigned batch_size,
                          std::size_t row_length, const Work &work);

  /// The same in single packs, with the rows on all ranks.
  std::vector<double> run_for_all(std::uint64_t count, std::size_t row_length, const Work &work);

  /// For a caller that goes in rounds, which would be longer with more groups: says how many
  /// samples it has in all.
  void expect(std::uint64_t n_samples) { n_expected = n_samples; }

private:
  void update_speeds(double samples_per_second);

  const ProcessGroups &groups;
  unsigned pack_size;
  std::uint64_t n_expected = 0;
  std::vector<double> speeds; ///< Of each group, relative to the mean.
};
} // namespace oncoqmc
