#pragma once

#include <oncoqmc/output/output_folder.h>

namespace oncoqmc {
/// The options of the commands that read parameter files.
struct StudyOptions {
  std::vector<std::string> files, overrides;
  std::string output, y_file;
  bool resume = false, overwrite = false;
  double tolerance = 0;

  /// Reads one of the files on every rank.
  StudySettings read(std::size_t file = 0) const;

  /// Claims the folder that --output or the file names, or else output/NAME + `suffix`.
  OutputFolder claim_folder(const StudySettings &settings, const std::string &suffix = "") const;
};

struct LatticeOptions {
  std::uint64_t dimensions = 0, points = 0;
  std::string output, weights = "product", weights_file;
  double decay = 2, p = 0, rho = default_rho;
  bool overwrite = false;
};

struct MeshOptions {
  std::string image, output, slice;
  std::optional<double> at, size;
  std::vector<int> labels;
  std::vector<double> thresholds;
  std::vector<std::string> names;
  std::array<std::vector<double>, 3> ranges;
  bool overwrite = false;
};

// The commands; each has a file of its own. All are collective over the world.
void run_command(const StudyOptions &options);
void solve_command(const StudyOptions &options);
void kl_command(const StudyOptions &options);
void check_command(const StudyOptions &options);
void compare_command(const StudyOptions &options);
void budget_command(const StudyOptions &options);
void lattice_command(const LatticeOptions &options);
void mesh_command(const MeshOptions &options);
void image_command(const std::string &file);
void parameters_command(bool markdown);

class Summary;

/// Writes summary.json, which comes last and so marks complete results, and says where they are.
void conclude(const OutputFolder &folder, const Summary &summary);
} // namespace oncoqmc
