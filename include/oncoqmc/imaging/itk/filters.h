#pragma once

#include <oncoqmc/imaging/image.h>

// All that comes from ITK is in this folder. In a build without it, it throws an InputError.

namespace oncoqmc {
/// The smooth factor by which the coils shade an MR scan, at all its voxels: N4 (Tustison and
/// others 2010), on those that are above 0.
Image estimate_shading(const Image &scan);

/// The increasing values that cut some intensities into classes with the least variance within
/// them: Otsu's method.
std::vector<double> find_thresholds(std::vector<double> intensities, unsigned n_classes);
} // namespace oncoqmc
