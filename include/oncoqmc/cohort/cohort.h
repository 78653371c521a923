#pragma once

#include <oncoqmc/cohort/learning.h>
#include <oncoqmc/cohort/patient_table.h>
#include <oncoqmc/cohort/scoring.h>
#include <oncoqmc/study/studies.h>

namespace oncoqmc {
struct CohortRequest {
  std::string template_file, table_file;
  std::vector<std::string> overrides; ///< Of the template; the table's columns come after them.
  bool learns = false;
};

struct CohortPatient;

/// Where a cohort keeps its progress and its patients' results. This one keeps nothing.
class CohortStorage {
public:
  virtual ~CohortStorage() = default;

  /// The template and the table have proved good. Collective over the world.
  virtual CheckpointFolder open(const StudySettings & /*of_template*/,
                                const PatientTable & /*table*/)
  {
    return {"", false};
  }

  /// Runs one patient's study. Collective over the group.
  virtual RunResults run(const CohortRow & /*row*/, const StudySettings &settings, MPI_Comm group)
  {
    Storage nowhere;
    return run_study(settings, {group, nowhere});
  }

  /// Draws one patient's target. Collective over the group.
  virtual TargetResults target(const CohortRow & /*row*/, const StudySettings &settings,
                               MPI_Comm group)
  {
    Storage nowhere;
    return target_study(settings, {group, nowhere});
  }

  /// The summaries that run() writes for a patient, and target() if that is drawn.
  virtual std::vector<std::string> summaries(const CohortRow & /*row*/, bool /*has_target*/) const
  {
    return {};
  }

  /// All patients are done. Whatever else is kept would pass for their results. Collective over the
  /// world.
  virtual void keep_only(const std::vector<CohortPatient> & /*patients*/) {}
};

/// A patient's own study at its end time: what a scan would show, or without Visibility the tumour.
struct PatientOutcome {
  double end_time, q05, q50, q95;
  double effective_fraction;
  double dimension;
};

struct CohortPatient {
  std::string name, folder;
  std::string error; ///< If there is one, the rest is empty.
  std::vector<std::string> warnings;
  PatientOutcome outcome = {};
  PatientHindcasts scans = {};
  Coverages coverages = {};
  PairableEstimate log_evidence = {NAN, {}}; ///< Not a number without fitted scans.
};

/// Patients are independent, so the logarithms of their evidences add up.
struct EvidenceOfCohort {
  explicit EvidenceOfCohort(const std::vector<CohortPatient> &patients);

  Estimate log_evidence;
  std::size_t n_patients = 0; ///< Those that have an evidence.
};

struct CohortResults {
  StudySettings of_template;
  unsigned n_ranks;
  std::vector<CohortPatient> patients;
  CohortScores scores;
  ScoreAndBaseline coverage; ///< Over the patients with a Recurrence.
  LearnedNumbers learned_numbers;
  std::optional<Learning> learning;
  double seconds;
  std::vector<std::string> warnings = {};
};

/// Runs the template's study for each patient, and scores forecasts of the scans that they have,
/// and the target of each that has a Recurrence. If it learns, each patient gets the population
/// that was learned without it. Collective, and the same on all ranks.
CohortResults cohort_study(const CohortRequest &request, MPI_Comm world, CohortStorage &storage);
} // namespace oncoqmc
