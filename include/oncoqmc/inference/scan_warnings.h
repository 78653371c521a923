#pragma once

#include <oncoqmc/inference/scores.h>

namespace oncoqmc {
// Signs that a scan is not what it is taken for, or that the model cannot follow it. All are
// collective over the parts of the mesh.

/// One scan, beside the fitted state of its day.
struct ScanAndFit {
  const Discretization &discretization;
  const Scan &scan;
  const NodalValues &u;
  double level; ///< The value of u at which regions end.
  const Sight &seen, &fitted;
};

/// If the scan would fit far better after a translation.
void warn_if_not_registered(const ScanAndFit &pair);

/// If the scan ends at a plane that the fitted tumour crosses, and claims that nothing is beyond.
void warn_if_padded(const ScanAndFit &pair);

/// If the image is a box around its tumour, and the fitted one reaches out of that.
void warn_if_cropped(const ScanAndFit &pair);

/// What a scan has to do with the forecast's state.
enum class ScanRole { cannot_restart, could_restart, restarts };

/// If the scan shows a lesion where the fitted state has next to nothing.
void warn_of_unreached_lesion(const ScanAndFit &pair, ScanRole role);
} // namespace oncoqmc
