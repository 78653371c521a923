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

  /// Whether each species has such a value, and u and all reactions are 0 at those.
  bool is_steady = false;

  /// Whether a treatment would kill some of a species that rests above 0, such as a nutrient.
  bool feels_radiation = false, feels_drug = false;
};
} // namespace oncoqmc
