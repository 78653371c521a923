#pragma once

#include <oncoqmc/imaging/voxel_filters.h>
#include <oncoqmc/setup/settings.h>

namespace oncoqmc {
struct Recurrence {
  VoxelMask voxels;
  double share_on_grid; ///< No volume can hold the rest.
};

/// The images that target volumes are drawn from and scored on, all on the segmentation's grid.
struct TargetImages {
  /// Refuses a study that does not start from a segmentation.
  static void require_segmentation(const StudySettings &settings);

  /// `meshed` says which voxels of the segmentation lie in the mesh.
  TargetImages(const StudySettings &settings, const VoxelMask &meshed);

  Image seen; ///< The level that each voxel shows, and 0 where it shows no tumour.
  VoxelMask core, brain;
  VoxelMask standard;                   ///< The brain within the Margin of the core.
  std::vector<double> distances;        ///< From the core, in mm.
  std::optional<Recurrence> recurrence; ///< It is only scored.
};
} // namespace oncoqmc
