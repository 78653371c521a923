#pragma once

#include <oncoqmc/base/point.h>

#include <string>

// The files of ITK, 3D Slicer and ANTs take the fixed image's points to the moving one's, in LPS.
// These functions deal in the opposite: the map in RAS that carries the moving image into place.

namespace oncoqmc {
/// Reads text, MATLAB or HDF5, told apart by content. Refuses a transform that is not affine.
Affine read_itk_transform(const std::string &file);

/// The text of a .tfm file.
std::string print_itk_transform(const Affine &moving_to_fixed);
constexpr const char *own_transform_start = "#Insight Transform File V1.0\n#OncoQMC register\n";

/// The rotation or reflection that is nearest to a map's linear part: its polar factor.
Affine rotation_of(const Affine &map);

/// Such as "turned by 12.0 degrees and moved by 30.5 mm"; the latter holds at `centre`.
std::string describe_move(const Affine &map, const Point &centre);
} // namespace oncoqmc
