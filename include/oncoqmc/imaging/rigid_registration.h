#pragma once

#include <oncoqmc/imaging/head_scan.h>

namespace oncoqmc {
/// The rigid map under which two scans of one head have the most mutual information.
struct RigidRegistration {
  /// Prints its progress.
  RigidRegistration(const HeadScan &moving, const HeadScan &fixed);

  /// The reasons to think that it has failed.
  std::vector<std::string> doubts() const;

  Affine moving_to_fixed;
  double information = 0; ///< In nats.
  double overlap = 0;     ///< The share of the smaller head that lies within the other image.
  /// The share of the information that is lost by a move of some mm, in the mean over directions.
  /// Two different heads agree in their outlines alone, and lose little.
  double sharpness = 0;
  double scatter = 0; ///< How far a search from elsewhere, on other points, ends from it; in mm.
};
} // namespace oncoqmc
