#pragma once

#include <oncoqmc/imaging/image_file.h>

namespace oncoqmc {
/// The images that a TumorTwin patient's JSON file names. Nothing else is kept of it.
struct PatientFile {
  explicit PatientFile(const std::string &file);

  struct Visit {
    std::string time, adc, enhancing, non_enhancing;

    /// As TumorTwin computes it: 1 - ADC / that of free water in the enhancing region, and 0.16 in
    /// the other.
    Image cellularity(Placement placement) const;
  };

  /// The mask, and the images of all visits.
  std::vector<std::string> files() const;

  std::string brain_mask, anatomy; ///< The latter may be empty.
  std::vector<Visit> visits;       ///< In the order of time.
};

bool is_patient_file(const std::string &file);
} // namespace oncoqmc
