#pragma once

#include <oncoqmc/imaging/image.h>

namespace oncoqmc {
/// The most voxels an image may have: 645^3, or a whole head at 0.4 mm.
constexpr std::size_t max_voxels = std::size_t(1) << 28;

/// Whether the name ends in .nii or .nii.gz.
bool has_nifti_name(const std::string &file);

/// Reads a single-file NIfTI-1 or NIfTI-2 image, gzipped or not.
Image read_nifti(const std::string &file);

/// Writes a gzipped single-precision image.
void write_nifti(const std::string &file, const VoxelGrid &grid, int space_code,
                 const std::vector<double> &values, const std::string &description);
} // namespace oncoqmc
