#pragma once

#include <oncoqmc/imaging/head_scan.h>

namespace oncoqmc {
/// A PNG file of three planes through the fixed scan, in magenta, with the moving one in green, so
/// that what matches is grey. The upper row is before the move, and the lower one after it.
std::string draw_overlay(const HeadScan &moving, const HeadScan &fixed,
                         const Affine &moving_to_fixed);
} // namespace oncoqmc
