#pragma once

#include <oncoqmc/model/transfer.h>
#include <oncoqmc/model/treatment_plan.h>

namespace oncoqmc {
struct TreatmentSettings {
  struct Therapy {
    std::string times;
    std::vector<double> amounts;
    std::string map = "1";
  };

  Therapy radiotherapy = {"", {2}}, chemotherapy = {"", {1}};
  std::string course_dose, schedule_file, start_date;
  std::string later_map;
  double later_from = 0, prescription = 0;
  std::vector<double> reference_dose; ///< One number, or none.
  Response response;

  // These declare the entries of a subsection each, but not the subsection.
  void declare_radiotherapy(ParameterTable &table);
  void declare_chemotherapy(ParameterTable &table);
  void declare_schedule(ParameterTable &table);
  void declare_sampling(ParameterTable &table);

  /// All doses in the order of time, from the lists and from the schedule file.
  Schedule schedule() const;
};

/// Reads the doses and their maps, and accounts for the share of `tumour` that a map leaves out.
/// Collective over the parts of the mesh.
TreatmentPlan read_plan(const TreatmentSettings &settings, const NodalValues &tumour,
                        ImageTransfer &images);
} // namespace oncoqmc
