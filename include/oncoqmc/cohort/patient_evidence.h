#pragma once

#include <oncoqmc/cohort/population.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// Samples of one patient's posterior, cut down to the numbers that a population has a say in.
struct PatientDraws {
  struct Draw {
    double weight = 1;
    Vector log_factors; ///< Of each rate over its median.
    double inner_squares =
        0;         ///< The sum of the inner volumes' squared errors, in units of the Noise.
    Vector shifts; ///< Of the scans, in the order of time.
  };

  /// As a record holds them, and back.
  Vector to_numbers() const;
  static PatientDraws from_numbers(const Vector &numbers, std::size_t n_rates);

  ScanDays days;
  std::size_t n_inner_volumes;
  std::vector<Draw> draws;
};

/// How likely one patient's scans are in any population, from samples of the posterior in one.
///
/// A population only says how likely the patient's own numbers are: the rates, the scans' shifts
/// and the errors of a table's inner volumes. What the scans show for given numbers does not depend
/// on it. So with p the density of those numbers,
///
///     evidence(population) / evidence(sampled) = posterior mean of p(population) / p(sampled),
///
/// which takes no further solve. It is exact, but its error grows as the two populations part.
class PatientEvidence {
public:
  /// Fits all of the patient's scans, and returns what the constructor takes; nothing if there are
  /// none. Collective over the inputs' world.
  static Vector sample(const StudyInputs &inputs);

  /// `sampled` is the population of the inputs.
  PatientEvidence(const Vector &numbers, const Population &sampled);

  /// The logarithm of that ratio.
  double log_ratio(const Population &population) const;

private:
  /// log p of each draw, but for a constant.
  Vector log_densities(const Population &population) const;

  PatientDraws patient;
  Vector sampled_medians;
  Vector log_weights; ///< Of each draw under the posterior, less log p(sampled).
};
} // namespace oncoqmc
