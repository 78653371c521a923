#pragma once

#include <oncoqmc/cohort/population.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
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
  struct Draw {
    double log_weight; ///< Under the posterior, less log p(sampled).
    std::array<double, Population::n_rates> log_rates;
    double inner_squares; ///< The sum of the inner volumes' squared errors, in units of the Noise.
    Vector shifts;
  };

  /// log p of each draw, but for a constant.
  Vector log_densities(const Population &population) const;

  ScanDays days;
  double n_inner_volumes;
  std::vector<Draw> draws;
};
} // namespace oncoqmc
