#pragma once

#include <oncoqmc/cohort/hindcast.h>
#include <oncoqmc/cohort/patient_evidence.h>

namespace oncoqmc {
/// What a cohort teaches about its population. Vectors are those of LearnedNumbers.
struct Learning {
  /// Of a parameter's value.
  Interval interval_95(const LearnedNumbers &numbers, std::size_t entry) const
  {
    const double half_width = 1.96 * standard_errors[entry];
    return {numbers.value(entry, estimate[entry] - half_width),
            numbers.value(entry, estimate[entry] + half_width)};
  }

  Vector estimate, standard_errors;
  /// For each patient, the estimate from the others alone: all but the tenth that it is in.
  std::vector<Vector> without_patient;
  unsigned n_rounds = 0;
  std::size_t n_patients = 0; ///< Those that had scans to learn from.
  bool has_converged = false;
};

/// PatientEvidence::sample() for each patient, in the population of a vector; empty for a patient
/// who gives none. Collective.
using SampleCohort = std::function<std::vector<Vector>(const Vector &unbounded)>;

/// Finds the population in which the cohort's scans are most likely (empirical Bayes). The
/// template's values serve as a weak prior, within a factor of e, which holds what the scans leave
/// open.
///
/// Each round samples all posteriors in the present population, and moves to the best one near it.
/// Collective, and the same on all ranks.
Learning learn_population(const LearnedNumbers &numbers, const SampleCohort &sample_cohort,
                          MPI_Comm world);
} // namespace oncoqmc
