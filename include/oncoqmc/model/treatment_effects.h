#pragma once

#include <oncoqmc/model/scenario.h>

namespace oncoqmc {
/// What a plan does to the samples of one pack, whose sensitivities may differ.
///
/// An operation's *strength* is the death rate of a solve, or minus the logarithm of a jump's
/// factor. Derivatives are those of the strength. In the lanes that wait, it is zero.
class TreatmentEffects {
public:
  /// The factors multiply alpha and the efficacy.
  TreatmentEffects(const TreatmentPlan &plan, const Lanes &radiation_factor,
                   const Lanes &drug_factor);

  /// The share of u that survives a jump.
  NodalLanes factor(const Operation &jump) const;

  NodalLanes rate(const Operation &solve) const;

  /// By the dose in Gy that each vertex gets in one of the operation's fractions.
  NodalLanes by_local_dose(const Operation &operation, std::size_t fraction) const;

  /// By Effect::drug.
  NodalLanes by_drug(const Operation &operation) const;

  /// By the logarithms of the two factors.
  NodalLanes by_log_radiation_factor(const Operation &operation) const;
  NodalLanes by_log_drug_factor(const Operation &operation) const;

  /// A fraction's alpha z + beta z^2, and the derivative of that by z.
  NodalLanes exponent(std::size_t fraction) const;
  NodalLanes slope_of_exponent(std::size_t fraction) const;

private:
  /// Where the fraction's map has this value.
  Lanes exponent(std::size_t fraction, double share) const;

  /// By a fraction's exponent alpha z + beta z^2.
  NodalLanes by_exponent(const Operation &operation, std::size_t fraction) const;

  const NodalLanes &survival(std::size_t fraction) const;
  NodalLanes killed(const Effect &effect) const;

  const TreatmentPlan &plan;
  Lanes alpha, drug_factor;

  // Most fractions of a course are alike, and with a map each takes an exponential at every vertex.
  mutable double last_amount = NAN;
  mutable const NodalValues *last_map = nullptr;
  mutable NodalLanes last_survival;
};
} // namespace oncoqmc
