#pragma once

#include <oncoqmc/fields/field_batch.h>
#include <oncoqmc/model/model.h>
#include <oncoqmc/model/treatment_effects.h>

namespace oncoqmc {
/// The model as the samples of one pack have it.
class PackInputs {
public:
  /// For a pack of the batch, which must outlive this.
  PackInputs(const Model &model, const Scenario &scenario, const FieldBatch &batch, unsigned pack)
      : effects(scenario.plan, batch.factors[pack][radiotherapy_input],
                batch.factors[pack][chemotherapy_input]),
        shifts(batch.has_shifts ? &batch.shifts[pack] : nullptr),
        unknowns_of_seeds(batch.seeds[pack]), model(model), given(*scenario.given), batch(batch),
        pack(pack)
  {
  }

  PackCoefficient coefficient_at(unsigned field, double time) const
  {
    const PackCoefficient own =
        batch.coefficient(field, pack, model.coefficient(field).nominal(time));
    if (given.coefficients[field].empty())
      return own;
    static const NodalValues one(1);
    return {one, given.coefficients[field], false, Lanes::all(1), own.n_layers, own.of_tissues};
  }

  /// exp(spread * y)
  const Lanes &factor(unsigned input) const { return batch.factors[pack][input]; }

  /// It is zero in the lanes that wait. Before day 0 it has the factor on the Age too: to grow
  /// twice as long is the same as to grow twice as fast.
  PackCoefficient coefficient(unsigned field, const Operation &solve) const
  {
    PackCoefficient values = coefficient_at(field, solve.stage.time);
    values.factor = values.factor * solve.activity();
    if (solve.is_before_day_0())
      values.factor = values.factor * factor(age_input);
    return values;
  }

  /// Whether a coefficient is another in a solve than in the one `before`, which may be null.
  bool coefficient_differs(unsigned field, const Operation *before, const Operation &solve) const
  {
    return !before || before->waiting != solve.waiting ||
           before->n_surgeries != solve.n_surgeries ||
           before->is_before_day_0() != solve.is_before_day_0() ||
           model.coefficient(field).depends_on_time();
  }

  const TreatmentEffects effects;
  const StateShifts *const shifts; ///< Null without Visibility.
  const std::vector<Lanes> &unknowns_of_seeds;
  const Model &model;
  const GivenValues &given;

private:
  const FieldBatch &batch;
  unsigned pack;
};
} // namespace oncoqmc
