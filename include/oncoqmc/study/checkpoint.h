#pragma once

#include <oncoqmc/study/identity.h>
#include <oncoqmc/study/sampler.h>

namespace oncoqmc {
/// All that a study has computed.
struct StudyState {
  explicit StudyState(const Problem &problem);

  std::uint64_t n_samples = 0;
  SampleTable table;          ///< On the world's first rank.
  FieldStatistics statistics; ///< Spread over the groups until merge().

  /// Brings the field statistics to the first group. Collective.
  void merge(const ProcessGroups &groups);
};

/// The checkpoints in one folder. Each has a name of its own, and the one before the newest is
/// kept, so saving never touches the last good one. All methods are collective.
class Checkpoints {
public:
  Checkpoints(std::string folder, const Problem &problem);

  static bool is_checkpoint_name(const std::string &file_name);

  /// The newest intact checkpoint, or nothing if none was saved. Refuses another study's.
  std::optional<StudyState> load();

  /// Ties the checkpoints to a lattice, and refuses one that differs from a loaded checkpoint's.
  void use_points(const PointSet &points);

  void save(StudyState &state);

  /// The bytes that a checkpoint of so many samples takes.
  double size_for(const StudyState &state, std::uint64_t n_samples) const;

private:
  std::vector<std::string> list_newest_first() const;
  void read(const std::string &file, StudyState &state);
  void write(const std::string &file, const StudyState &state) const;

  std::string folder;
  const Problem &problem;
  Identity identity;
  std::vector<std::uint32_t> generating_vector;
  std::string last_good;
};
} // namespace oncoqmc
