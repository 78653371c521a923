#pragma once

#include <oncoqmc/output/output_folder.h>

namespace oncoqmc {
/// The options of the commands that read parameter files.
struct StudyOptions {
  std::vector<std::string> files, overrides;
  std::string output, y_file;
  bool resume = false, overwrite = false, gradient = false;
  double tolerance = 0;
  std::string host = "127.0.0.1";
  int port = 4242;

  /// Reads one of the files on every rank.
  StudySettings read(std::size_t file = 0) const;

  /// Claims the folder that --output or the first file names, or else output/NAME + `suffix`.
  OutputFolder claim_folder(const std::string &command,
                            const std::vector<const StudyInputs *> &inputs,
                            const std::string &suffix = "") const;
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
  std::vector<std::string> labels, names;
  std::vector<double> thresholds;
  std::array<std::vector<double>, 3> ranges;
  Placement placement = Placement::automatic;
  bool overwrite = false, hexahedra = false;
};

struct ImageOptions {
  std::string file;
  Placement placement = Placement::automatic;
  bool json = false;
};

// The commands; each has a file of its own. All are collective over the world.
void run_command(const StudyOptions &options);
void solve_command(const StudyOptions &options);
void kl_command(const StudyOptions &options);
void check_command(const StudyOptions &options);
void compare_command(const StudyOptions &options);
void budget_command(const StudyOptions &options);
void optimize_command(const StudyOptions &options);
void serve_command(const StudyOptions &options);
void calibrate_command(const StudyOptions &options);
void sensitivity_command(const StudyOptions &options);
void lattice_command(const LatticeOptions &options);
void mesh_command(const MeshOptions &options);
void image_command(const ImageOptions &options);
void parameters_command(bool markdown);

class Summary;
struct Calibration;
/// If there is a calibration, tells the user and the summary of it.
void announce_calibration(const Calibration *calibration, Summary &summary);

/// Says what a resumed command starts from.
void announce_resumption(const StudyOptions &options, const Checkpoints &checkpoints);
} // namespace oncoqmc
