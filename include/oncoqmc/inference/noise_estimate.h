#pragma once

#include <oncoqmc/inference/scans.h>
#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// The noise that explains best how the fitted scans differ from what they should show: one nodal
/// vector for each. The fit has used up so many `degrees_of_freedom`. Collective over the parts of
/// the mesh.
double estimate_noise(const Scans &scans, const Discretization &discretization,
                      const std::vector<std::vector<double>> &shown, double degrees_of_freedom);

/// The measure of the region in which nodal values are at least a level. Collective over the parts.
double measure_region(const Discretization &discretization, const Remnant &remnant,
                      const std::vector<double> &values, double level);
} // namespace oncoqmc
