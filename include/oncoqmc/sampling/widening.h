#pragma once

namespace oncoqmc {
/// The density of a standard normal at x, over that of a normal with this deviation.
double widening_weight(double x, double width);

/// The width, from 1 to 2, with which a lattice's first coordinate z gives the least error for a
/// quantity like exp(slope z) (1 + rest), where the rest depends on the other coordinates and has
/// this variance.
double best_width(double slope, double variance_of_rest);
} // namespace oncoqmc
