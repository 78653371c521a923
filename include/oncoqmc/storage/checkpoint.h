#pragma once

#include <oncoqmc/setup/identity.h>
#include <oncoqmc/storage/sample_store.h>

namespace oncoqmc {
/// Where a command keeps its checkpoints, and whether it goes on from those that are there.
struct CheckpointFolder {
  std::string path; ///< Empty if nothing is to be stored.
  bool resumes;
};

/// One series of checkpoints in a folder. Each has a name of its own, and the one before the newest
/// is kept, so saving never touches the last good one. All methods are collective.
class Checkpoints {
public:
  /// A command with several studies names a `series` for each. When the folder resumes, this reads
  /// the newest intact checkpoint into `blank`, and refuses another study's.
  Checkpoints(const CheckpointFolder &folder, const std::string &series, const StudyInputs &inputs,
              SampleStore blank);

  /// For the study that a parameter file describes, with its forecast and maps.
  Checkpoints(const CheckpointFolder &folder, const std::string &series, const StudyInputs &inputs);

  /// For a further series of that study, which has only the quantities at the end time.
  static Checkpoints for_end_time(const CheckpointFolder &folder, const std::string &series,
                                  const StudyInputs &inputs);

  bool are_stored() const { return !folder.empty(); }

  /// Whether a file starts as a checkpoint, or another archive of ours, does.
  static bool has_signature(const std::string &file);

  /// Refuses to go on if more samples are saved than are wanted.
  void require_at_most(std::uint64_t n_samples) const;

  /// Ties the checkpoints to a lattice, and refuses one that differs from a loaded checkpoint's.
  void use_points(const PointSet &points);

  /// Does nothing if the last checkpoint is the same.
  void save(SampleStore &current);

  /// The bytes that a checkpoint of so many samples takes.
  double size_for(std::uint64_t n_samples) const;

  /// The same for the three that lie side by side during a save, and the tables and maps.
  double room_for(const SamplingSettings &sampling) const
  {
    return 4 * size_for(sampling.stops_by_itself() ? state.n_samples
                                                   : sampling.points * sampling.shifts);
  }

  const CheckpointFolder place;
  const std::string folder, series;
  const double interval; ///< In seconds.
  SampleStore state;     ///< As it was loaded, until a study takes it.

private:
  std::vector<std::string> list_newest_first() const;
  void load();
  void read(const std::string &file, SampleStore &target);
  void write(const std::string &file, const SampleStore &current) const;

  std::string prefix;
  const Discretization &discretization;
  Identity identity;
  std::vector<std::uint32_t> generating_vector;
  std::string last_good;
  std::pair<double, double> saved_tolerances; ///< Of the stop, and of the solver.
};
} // namespace oncoqmc
