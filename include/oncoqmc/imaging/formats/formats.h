#pragma once

#include <oncoqmc/base/binary.h>
#include <oncoqmc/imaging/image_file.h>

#include <memory>

struct gzFile_s;

namespace oncoqmc {
// One reader for each format, and what they share. read_image() chooses among them, checks the
// affine and deals with NaN. No message quotes free text from a header.

/// The most voxels an image may have: 645^3, or a whole head at 0.4 mm.
constexpr std::size_t max_voxels = std::size_t(1) << 28;

enum class ImageFormat { unknown, nifti, nrrd, metaimage, mgh, dicom };

/// By the file's content.
ImageFormat recognise_format(const std::string &file);

/// NIfTI-1, NIfTI-2 or Analyze 7.5, gzipped or not; `file` holds the header.
Image read_nifti(const std::string &file, Placement placement);

/// The two halves of a .hdr/.img pair, given either. Any other file is both.
std::string nifti_header_file(const std::string &file);
std::string nifti_voxel_file(const std::string &file);

Image read_nrrd(const std::string &file);
Image read_metaimage(const std::string &file);
Image read_mgh(const std::string &file);

/// An image of this size without values. Sizes beyond the third count volumes.
Image empty_image(const std::string &file, const std::vector<double> &sizes);

/// From DICOM's LPS, where x runs to the left and y to the back, to RAS.
Affine from_lps(Affine to_world);
Point from_lps(const Point &point);

/// A map between two worlds in LPS as one in RAS, or the other way round.
Affine swap_lps_and_ras(const Affine &map);

[[noreturn]] void refuse_damaged_image(const std::string &file);

/// Reads a file from front to back, and unpacks it on the way if it is gzipped.
class VoxelStream {
public:
  explicit VoxelStream(const std::string &file);

  /// The bytes grow as they arrive, so a false size costs no memory.
  std::string read_up_to(std::size_t size);
  std::string read(std::size_t size);

  /// Sets the image's values from the bytes at `offset`.
  void read_values(double offset, NumberType type, bool swapped, Image &image);

private:
  std::string file;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s *)> handle;
};
} // namespace oncoqmc
