#pragma once

#include <oncoqmc/study/settings.h>

namespace oncoqmc {
/// The folder that a command writes to, locked against other runs. All methods are collective.
class OutputFolder {
public:
  /// What to do about results that are there already.
  enum class Mode { refuse, overwrite, resume };

  /// Creates and locks the folder, and checks that it may be used. Removes nothing yet.
  OutputFolder(std::string folder, Mode mode, MPI_Comm world);
  OutputFolder(const OutputFolder &) = delete;
  OutputFolder &operator=(const OutputFolder &) = delete;
  ~OutputFolder();

  /// Once the input has proved good: checks that `needed_bytes` are free, removes the results that
  /// are to be overwritten, and starts the log.
  void open(double needed_bytes = 0) const;

  /// Writes a file that reruns the study.
  void write_parameters(const StudySettings &settings,
                        const std::string &name = "parameters.prm") const;

  /// Has the first rank write what `content` returns.
  void write(const std::string &name, const std::function<std::string()> &content) const;

  std::string file(const std::string &name) const { return path + "/" + name; }

  const std::string path;

private:
  void lock();
  void check_contents() const;

  Mode mode;
  MPI_Comm world;
  int lock_descriptor = -1;
};
} // namespace oncoqmc
