#pragma once

#include <oncoqmc/imaging/image.h>
#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// Which voxels of an image make up the domain, and what they are called.
struct TissueSelection {
  std::vector<std::string> labels; ///< Labels, ranges or segments' names. Empty: all but zero.
  std::vector<double> thresholds;  ///< Intensities at which the labels 1, 2, ... begin.
  std::vector<std::string> names;  ///< One for each entry, or none. "outside" leaves it out.
  BoundingBox region = {{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, HUGE_VAL, HUGE_VAL}};
  std::string labels_option = "--labels"; ///< For messages.
};

/// An image whose voxels hold 1 + the index of their tissue, or 0 outside the domain.
struct TissueImage {
  TissueImage(Image source, const TissueSelection &selection);

  /// The number of classes: the outside, and each tissue.
  std::size_t n_classes() const { return labels.size() + 1; }

  /// The class of all voxels that meet a box of voxel indices, if they have just one.
  std::optional<std::size_t> class_throughout(const BoundingBox &indices) const;

  Image classes;
  std::vector<int> labels;
  std::map<int, std::string> names; ///< Of every label; they may be empty or repeated.
  BoundingBox box;                  ///< Around all voxels of the domain, in the world.
  std::vector<double> volumes;      ///< Of each class but the outside, which has 0.

private:
  void classify(Image source, const TissueSelection &selection);
};
} // namespace oncoqmc
