#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace oncoqmc {
constexpr std::string_view parameters_header =
    "# Written by OncoQMC: all parameters, as resolved.\n";
constexpr std::string_view population_header = "# Written by OncoQMC: the prior of a population.\n";

/// Whether a command may write a file of this name.
bool is_output_name(const std::string &name, const std::string &command, bool with_images);

/// Whether the name is that of one of an optimised plan's files, which are of no use apart.
bool is_plan_file(const std::string &name);

/// The last line of a parameter file or a log: a checksum of its name and of the `text` before that
/// line. Neither an edited file nor a copy under another name ends in its own seal.
std::string seal_of(const std::string &name, std::string_view text);

/// Tells the program's files in a folder from the user's. A name proves nothing. A file is ours if
/// it has the hash that the summary lists for it, or its seal. An interrupted run has no summary,
/// and an earlier release no seals: then a file must start as ours do, and show no sign of an edit.
class OwnFiles {
public:
  enum class Kind {
    foreign,
    result,
    checkpoint,
    parameters,
    log,
    unsealed_log, ///< It began as ours, but may hold notes of the user's: it is only appended to.
    scrap
  };

  explicit OwnFiles(const std::string &folder);

  /// What a summary records of a file.
  static std::string fingerprint(const std::string &file);

  std::map<std::string, Kind> kinds; ///< Of every entry, by its name.
  std::string command;               ///< That wrote the summary; empty without one.

private:
  void read_summary();
  Kind classify(const std::string &name) const;
  bool is_unchanged_result(const std::string &name) const;
  bool is_unchanged_parameter_file(const std::string &name) const;
  bool is_listed(const std::string &name) const;
  bool has_only_its_looks(const std::string &name) const;
  void disown_late_files();

  std::filesystem::path folder;
  std::optional<std::map<std::string, std::string>> fingerprints;
};
} // namespace oncoqmc
