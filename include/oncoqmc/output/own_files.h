#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace oncoqmc {
constexpr std::string_view parameters_header =
    "# Written by OncoQMC: all parameters, as resolved.\n";

/// Whether a command may write a file of this name.
bool is_output_name(const std::string &name, const std::string &command, bool with_images);

/// Tells the program's files in a folder from the user's. A name proves nothing: a file must also
/// start as ours do, and if the summary lists hashes, be unchanged.
class OwnFiles {
public:
  enum class Kind { foreign, result, checkpoint, parameters, log, scrap };

  explicit OwnFiles(const std::string &folder);

  /// What a summary records of a file.
  static std::string fingerprint(const std::string &file);

  std::map<std::string, Kind> kinds; ///< Of every entry, by its name.
  std::string command;               ///< That wrote the summary; empty without one.

private:
  void read_summary();
  Kind classify(const std::string &name) const;

  std::string folder;
  std::optional<std::map<std::string, std::string>> fingerprints;
};
} // namespace oncoqmc
