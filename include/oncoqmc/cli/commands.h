#pragma once

#include <oncoqmc/cli/study_commands.h>

namespace oncoqmc {
struct ServerOptions {
  std::string host = "127.0.0.1";
  int port = 4242;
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

struct TissuesOptions {
  std::string t1, tumour, mask, output;
  Placement placement = Placement::automatic;
  bool overwrite = false;
};

struct RegisterOptions {
  std::string moving, fixed, output;
  std::string moving_mask, fixed_mask, first_guess;
  Placement placement = Placement::automatic;
  bool overwrite = false;
};

struct ExportOptions {
  std::string image, series, output, transform, name;
  std::string kind; ///< "structures" or "dose"; empty if the image is to tell.
  std::vector<std::string> labels;
  Placement placement = Placement::automatic;
  bool overwrite = false;
};

// The commands that are no studies; each has a file of its own. serve_command() and image_command()
// are collective over the world, and the others run on one rank.
void serve_command(const StudyOptions &options, const ServerOptions &server);
void lattice_command(const LatticeOptions &options);
void mesh_command(const MeshOptions &options);
void image_command(const ImageOptions &options);
void export_command(const ExportOptions &options);
void parameters_command(bool markdown);

// Without an output, these two write nothing.
Image tissues_command(const TissuesOptions &options);    ///< Returns the labels.
Affine register_command(const RegisterOptions &options); ///< From the moving to the fixed scan.
} // namespace oncoqmc
