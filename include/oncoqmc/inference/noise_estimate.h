#pragma once

#include <oncoqmc/inference/scans.h>
#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// A scan or a further part of one, and what it should show at each vertex.
struct ShownState {
  const Scan *part;
  std::size_t scan; ///< Its place in Scans::list.
  std::vector<double> values;
};

/// The noise that explains best how the fitted scans differ from what they should show. The fit has
/// used up so many `degrees_of_freedom`. Collective over the parts of the mesh.
double estimate_noise(const Scans &scans, const Discretization &discretization,
                      const std::vector<ShownState> &of_all, double degrees_of_freedom);

/// What the logarithm of the likelihood has beyond minus the misfit, as far as that depends on an
/// estimated Noise or on the Inner noise factor. Without it, a model would gain by explaining
/// little, and calling the rest noise. Collective over the parts of the mesh.
double log_normalization(const Scans &scans, const Discretization &discretization,
                         const std::vector<ShownState> &of_all, double noise);

/// The measure of the region in which nodal values are at least a level. Collective over the parts.
double measure_region(const Discretization &discretization, const Remnant &remnant,
                      const std::vector<double> &values, double level);
} // namespace oncoqmc
