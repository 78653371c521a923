#pragma once

#include <oncoqmc/imaging/image.h>

namespace oncoqmc {
/// Writes a single-precision image that overlays `scan`; gzipped, unless its name ends in ".nii".
void write_nifti(const std::string &file, const ScanGrid &scan, const std::vector<double> &values,
                 const std::string &description);

/// The description in a file's header; empty if the file is none that write_nifti() could write.
std::string nifti_description(const std::string &file);
} // namespace oncoqmc
