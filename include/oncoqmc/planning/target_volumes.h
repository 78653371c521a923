#pragma once

#include <oncoqmc/planning/target_images.h>

namespace oncoqmc {
/// A set of voxels to irradiate, and what it holds.
struct TargetVolume {
  VoxelMask voxels;
  double volume; ///< In mm^3.
  double
      unseen_share;   ///< Of the expected cells outside the scan's outlines; NaN if there are none.
  double outer_share; ///< Of those outside the core, seen or not.
  double coverage;    ///< The share of the Recurrence; NaN without one.
};

/// The rule of the PREDICT-GBM benchmark: the target has as many voxels as the standard volume,
/// those of the brain with the highest score.
///
/// The score mixes two opinions on where the tumour will return. The clinic's is that the risk
/// falls with the distance d from the core, as exp(-d / 6.5 mm). The model's is that it follows the
/// expected density, once that is raised to what the scan shows and blurred by the brain's shift.
/// A density is no risk, so only its order counts: the voxel with the k-th highest density gets the
/// risk of the voxel that is k-th nearest to the core. Both opinions then put as much risk into a
/// volume of any size, and differ only in its shape. With the model's weight w,
///
///     score = w * (the model's risk) + (1 - w) * (the clinic's risk).
///
/// So the core has 1, and tissue near it stays in the target however sure a wrong model is.
struct TargetVolumes {
  /// `density` is the mean of u on day 0 in each voxel, and 0 outside the mesh.
  TargetVolumes(const TargetImages &images, const std::vector<double> &density,
                const TargetSettings &settings);

  std::vector<double> score; ///< In (0, 1] in the brain, and 0 outside.
  TargetVolume target, standard;
};
} // namespace oncoqmc
