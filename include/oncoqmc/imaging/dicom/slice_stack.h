#pragma once

#include <oncoqmc/imaging/dicom/catalogue.h>
#include <oncoqmc/imaging/image.h>

namespace oncoqmc {
/// The slices of a series in the order of their places, which neither the files' names nor their
/// numbers need follow.
struct SliceStack {
  /// Refuses a series with a missing slice, with two at one place, or that does not run straight.
  SliceStack(const DicomObject &series, const std::string &name);

  struct Slice {
    std::size_t file, frame; ///< The former among the series' headers.
    Point corner;
    double height; ///< Along the normal.
  };

  std::vector<double> heights() const;

  std::vector<Slice> slices;
  Point normal;
  /// With a layer for each slice, if those are evenly spaced; else with the narrowest of their
  /// gaps. A tilted gantry shears it.
  VoxelGrid grid;
};

/// The number of even gaps that serve frames at these offsets: their own number, if they are even
/// already. Refuses offsets that do not run one way.
std::size_t count_even_gaps(const std::vector<double> &offsets, const std::string &file);

/// Interpolates an image's frames to those gaps, with a warning, unless they are even already.
void space_frames_evenly(const std::vector<double> &offsets, Image &image);
} // namespace oncoqmc
