#pragma once

#include <oncoqmc/imaging/voxel_filters.h>

namespace oncoqmc {
/// Labels a skull-stripped T1 scan: 0 outside the brain, 1 fluid, 2 grey and 3 white matter. The
/// brain is where the scan is above 0, with all that this encloses. Its shading is corrected, and
/// its intensities are then cut into three classes. The tumour takes no part in either, and counts
/// as white matter, in which gliomas mostly grow.
std::vector<double> classify_tissues(const Image &t1, const VoxelMask &tumour);
} // namespace oncoqmc
