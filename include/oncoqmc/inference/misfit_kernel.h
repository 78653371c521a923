#pragma once

#include <oncoqmc/inference/scans.h>

namespace oncoqmc {
/// An image's term in the misfit, as make_image_misfit() states it.
struct ImageTerm {
  const Scan &scan;
  std::size_t first_level, end_level; ///< Those of an outline's levels that count.
  double noise;
  std::vector<double> weights; ///< How many measurements each vertex stands for.
};

/// By how much the misfit of u exceeds that of a brain without tumour, if the scan shows u with
/// this gain.
Lanes misfit_of_tumour(Simd simd, const ImageTerm &term, const LaneVector &u, const Lanes &gain);
} // namespace oncoqmc
