#pragma once

#include <oncoqmc/base/point.h>

#include <functional>
#include <vector>

namespace oncoqmc {
/// A closed polygon in the plane z = 0.
using Loop = std::vector<Point>;

/// A connected region: its outer loop, then its holes.
using Region = std::vector<Loop>;

/// The smoothed outline of the pixelated set `inside`, which lies in `box`, as polygons with sides
/// of about `spacing` that do not cross.
std::vector<Region> trace_outline(const std::function<bool(const Point &)> &inside,
                                  const BoundingBox &box, double pixel_size, double spacing);
} // namespace oncoqmc
