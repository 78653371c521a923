#pragma once

#include <oncoqmc/cohort/patient_table.h>
#include <oncoqmc/storage/checkpoint.h>

namespace oncoqmc {
/// What one task found about one patient.
struct Record {
  std::string error; ///< Empty if it went well.
  std::vector<std::string> warnings;
  std::vector<double> numbers; ///< The task knows what they mean.
  bool has_evidence = true;    ///< Those of a study lack it before format 3.
};

/// One piece of work for each patient.
struct PatientTask {
  std::string name;
  /// A patient's settings; it may throw. The task's result must depend on nothing else.
  std::function<StudySettings(std::size_t patient)> settings_of;
  /// Collective over the inputs' world, which is one group of ranks.
  std::function<std::vector<double>(std::size_t patient, const StudyInputs &)> work;
  /// The summaries that the work writes, if any. A saved record holds only while they are
  /// unchanged.
  std::function<std::vector<std::string>(std::size_t patient, const StudyInputs &)> summaries = {};
};

/// Shares the patients out among the groups of ranks. Each record is saved as soon as it is there,
/// under its settings and the content of their files, so a resumed cohort does only what is new or
/// has changed. A patient's error goes into the record, and stops no other.
///
/// Returns all records on all ranks. Collective over the world.
std::vector<Record> for_each_patient(const PatientTable &table, const PatientTask &task,
                                     const ProcessGroups &groups, const CheckpointFolder &folder);
} // namespace oncoqmc
