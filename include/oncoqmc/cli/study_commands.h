#pragma once

#include <oncoqmc/oncoqmc.h>
#include <oncoqmc/output/summary.h>

namespace oncoqmc {
/// The options of the commands that read parameter files.
struct StudyOptions : Options {
  /// Reads one of the files on every rank.
  StudySettings read(std::size_t file = 0) const;

  std::vector<std::string> files;

  /// Whether results go to the file's Output directory, or to output/NAME, if there is no `output`.
  bool writes_by_default = true;
  MPI_Comm world = MPI_COMM_WORLD;
  ResultArrays *arrays = nullptr; ///< If there is one, it gets the maps and the samples.
};

/// Reads the settings, calls the study that a command names, and delivers its results. Collective
/// over the options' world.
Summary run_study_command(const std::string &command, const StudyOptions &options);

/// The same for the files of a cohort: its template and its table.
Summary run_cohort_command(const StudyOptions &options);
} // namespace oncoqmc
