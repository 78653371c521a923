#pragma once

#include <oncoqmc/imaging/image.h>
#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// Which voxels of an image make up the domain, and what they are called.
struct TissueSelection {
  std::vector<int> labels;        ///< Empty: all but zero.
  std::vector<double> thresholds; ///< Intensities at which the labels 1, 2, ... begin.
  std::vector<std::string> names; ///< One for each label, or none.
  BoundingBox region = {{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, HUGE_VAL, HUGE_VAL}};
};

/// An image whose voxels hold 1 + the index of their tissue, or 0 outside the domain.
struct TissueImage {
  TissueImage(Image source, const TissueSelection &selection);

  /// The number of classes: the outside, and each tissue.
  std::size_t n_classes() const { return labels.size() + 1; }

  Image classes;
  std::vector<int> labels;
  std::map<int, std::string> names;
  BoundingBox box;             ///< Around all voxels of the domain, in the world.
  std::vector<double> volumes; ///< Of each class but the outside, which has 0.
};

/// Gives each simplex the tissue that fills most of it, and drops it if that is the outside and
/// `drop_outside` is set. A plain majority would starve thin tissues such as the cortex, so each
/// class gets a bonus that is tuned until its cells have the measure it has in the image.
void assign_tissues(Mesh &mesh, const TissueImage &image, bool drop_outside);
} // namespace oncoqmc
