#pragma once

#include <oncoqmc/imaging/image_file.h>

namespace oncoqmc {
/// The images that a TumorTwin patient's JSON file names. Nothing else is kept of it.
struct PatientFile {
  explicit PatientFile(const std::string &file);

  struct Visit {
    std::string time, adc, enhancing, non_enhancing;
  };

  /// The cellularity at a visit, from its ADC and its regions. The first visit is the initial
  /// condition, so it has no missing voxels.
  Image cellularity(std::size_t visit, const ImageSettings &images) const;

  /// What `Placement::automatic` means for a study of this patient. TumorTwin takes the voxel size
  /// from pixdim, and its own patients have an sform of 1 mm beside that.
  Placement placement() const;

  /// The mask, and the images of all visits.
  std::vector<std::string> files() const;

  std::string brain_mask, anatomy; ///< The latter may be empty.
  std::vector<Visit> visits;       ///< In the order of time.
};

bool is_patient_file(const std::string &file);
} // namespace oncoqmc
