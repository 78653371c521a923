#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/imaging/image.h>

#include <map>

namespace oncoqmc {
/// Which of a NIfTI header's two transforms places the image. `pixdim` is as `automatic`, but
/// stretches an sform to the header's voxel sizes.
enum class Placement { automatic, sform, qform, pixdim };

inline const std::vector<std::string> placement_names = {"auto", "sform", "qform", "pixdim"};

struct ImageSettings {
  enum class Transfer { interpolate, average };

  Placement placement = Placement::automatic;
  Transfer transfer = Transfer::interpolate;
  std::string reference;                                  ///< The scan whose grid the maps take.
  std::vector<ParameterTable::NamedFile> transforms = {}; ///< Each is named after its image.
  std::map<std::string, Affine> moves = {}; ///< What those come to, for each image of the study.

  void declare(ParameterTable &table);

  /// The key of `reference` belongs to the subsection of the quantities.
  void declare_reference(ParameterTable &table);

  /// From an image's own coordinates to the study's, if they differ.
  std::optional<Affine> move_of(const std::string &file) const;

  // As the functions below, but in the study's frame. The voxels move, and are not resampled.
  Image read(const std::string &file) const;
  ScanGrid read_grid(const std::string &file) const;
  std::uint64_t hash(const std::string &file) const;

  void bring_into_frame(ScanGrid &scan, const std::string &file) const;
};

/// Whether a file has the name or the content of an image, or is a folder. It need not exist.
bool is_image_file(const std::string &file);

/// Reads NIfTI, NRRD, MetaImage, MGH or DICOM (see DicomSelection), told apart by content. NaN
/// becomes 0.
Image read_image(const std::string &file, Placement placement = Placement::automatic);

/// The same for the grid alone, whatever the values are.
ScanGrid read_scan_grid(const std::string &file, Placement placement);

/// A hash of the file, or if its voxels may lie in other files, of the image that they make.
std::uint64_t hash_image(const std::string &file, Placement placement);

/// Cuts off what resampling has left below 0 and above `top`, and refuses more than that can
/// explain. `parameter` is blamed.
void clip_overshoots(Image &image, double top, const std::string &parameter,
                     const std::string &remedy);
} // namespace oncoqmc
