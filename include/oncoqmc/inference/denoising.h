#pragma once

#include <oncoqmc/solver/discretization.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace oncoqmc {
/// The mean of one or more scans of the density, at the vertices of a part of the mesh.
struct NoisyScan {
  std::vector<double> density;
  std::vector<double> count; ///< Of the scans that cover each vertex.
  double noise;              ///< The stated error of one scan's mean over a patch.
  double noise_length;       ///< The side of that patch, in mm.
};

struct DenoisedScan {
  std::vector<double> density;
  double noise;                ///< What is left at a vertex that one scan covers; 0 if it is clean.
  std::vector<bool> is_lesion; ///< Where the density is more than noise.
};

/// The factor on the noise of the mean of so many scans.
inline double noise_factor(double count)
{
  return 1 / std::sqrt(std::max(count, 1.0));
}

/// Tells a scan's lesions from its noise, without a model:
///
/// 1. The noise is measured in the scan's background.
/// 2. The scan is smoothed until little of it is left, but over no more than a patch. So a clean
///    scan keeps its edges.
/// 3. A lesion starts where both a vertex and its patch stand far out of the noise, and extends
///    over all adjoining vertices that stand out a little. This hysteresis, as in Canny's edge
///    detector, keeps a lesion's faint rim and drops specks that are just as bright.
///
/// Collective over the parts of the mesh.
DenoisedScan denoise(const NoisyScan &scan, const Discretization &discretization);
} // namespace oncoqmc
