#pragma once

#include <oncoqmc/setup/settings.h>

namespace oncoqmc {
/// The tumour on day 0, its treatment and its follow-up scans. They are read together, since one
/// table of volumes can give the first, the date of day 0 and the last.
struct Patient {
  /// Collective over the parts of the mesh.
  static Patient read(const StudySettings &settings, const Discretization &discretization,
                      ImageTransfer &images);

  std::shared_ptr<const Model> model;
  TreatmentPlan plan;
  std::vector<double> surgery_times;
  std::shared_ptr<const Scans> scans; ///< Null if there is none to fit.
  ScanDays scan_days;
  OriginTerms origin;
  std::vector<LevelVolume> initial_volumes; ///< If the tumour starts from a table.
};
} // namespace oncoqmc
