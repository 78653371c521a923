#pragma once

#include <oncoqmc/model/equations.h>
#include <oncoqmc/model/treatment_plan.h>

namespace oncoqmc {
/// What the form of the Equations says about tissue that the tumour has not reached.
struct Rest {
  explicit Rest(const Equations &equations);

  /// Whether such tissue stays as it starts under a plan, whatever the sample is. Solves and their
  /// derivatives can then leave it out.
  bool lasts_under(const TreatmentPlan &plan) const
  {
    return is_steady && (plan.radiotherapy.empty() || !feels_radiation) &&
           (plan.chemotherapy.empty() || !feels_drug);
  }

  double value(unsigned species) const { return values[species].value_or(0); }

  /// Each species' initial value where u0 is 0, if that is a plain number.
  std::vector<std::optional<double>> values;

  bool is_steady = false; ///< Whether all are, and u and all reactions are 0 at those values.
  bool feels_radiation = false, feels_drug = false; ///< Whether they kill any that is not 0.
};
} // namespace oncoqmc
