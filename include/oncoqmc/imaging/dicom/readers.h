#pragma once

#include <oncoqmc/imaging/dicom/selection.h>
#include <oncoqmc/imaging/image.h>

namespace oncoqmc {
// One reader for each kind of object that makes an image.

/// A series of slices, or a multi-frame file, with its rescaling applied.
Image read_series(const DicomSelection &selection);

/// An RTDOSE, or the sum of the doses of a plan's beams.
Image read_dose(const DicomSelection &selection);

// Structures come on the grid of the series that they were drawn on, continued as far as they
// reach. Without that series, they get a grid of their own with a margin around them.
Image read_structure_set(const DicomSelection &selection);
Image read_segmentation(const DicomSelection &selection);

/// Whichever of these the name stands for.
Image read_dicom(const std::string &name);
} // namespace oncoqmc
