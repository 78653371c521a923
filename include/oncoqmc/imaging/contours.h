#pragma once

#include <array>
#include <cstddef>
#include <vector>

// Between closed contours and pixels, in a plane whose pixels have their centres at whole numbers.

namespace oncoqmc {
using PlanePoint = std::array<double, 2>;
using Polygon = std::vector<PlanePoint>;

/// How the polygons of one structure combine.
enum class FillRule {
  nested,   ///< One within another is a hole, and one within that an island. Others unite.
  exclusive ///< What an odd number of them cover.
};

/// What a region covers of the pixels in the box around it.
struct PixelCover {
  PixelCover(const std::vector<Polygon> &polygons, FillRule rule);

  std::array<long, 2> first = {}, shape = {}; ///< Of the box.
  std::vector<double> shares;                 ///< Of each pixel's area, row by row.
  std::vector<bool> has_centre;
  double area = 0; ///< This and the next are exact, however thin the region is.
  PlanePoint moment = {};
};

/// The outlines of a mask's pixels, which are given row by row. A hole is joined to the outline
/// around it by a channel of no width, the keyhole of DICOM PS3.3, C.8.8.6.3. So the polygons mean
/// the same under any rule.
std::vector<Polygon> trace_outlines(const std::vector<bool> &mask, std::size_t n_columns);
} // namespace oncoqmc
