#pragma once

#include <oncoqmc/imaging/contours.h>
#include <oncoqmc/imaging/dicom/slice_stack.h>

// The bytes of DICOM files for a series. They have its patient's identity.

namespace oncoqmc {
/// A mask as contours on the slices of a series, along the edges of their pixels.
struct OutlinedMask {
  /// The mask lies in the series' frame, and is 0 outside.
  OutlinedMask(std::string name, const Image &mask, const SliceStack &series);

  std::string name;
  std::vector<std::vector<Polygon>> of_slices;
  double volume = 0; ///< In mm^3.
};

std::string encode_structure_set(const std::vector<OutlinedMask> &masks, const DicomObject &series,
                                 const SliceStack &slices);

/// A dose in the series' frame, interpolated to its voxels. A series that is not axial gives way to
/// an axial grid, since not every program places an oblique dose right. A large grid is cut to the
/// dose.
Image dose_on_series(const Image &dose, const SliceStack &series);

/// For such a dose in Gy.
std::string encode_dose(const Image &dose, const DicomObject &series);
} // namespace oncoqmc
