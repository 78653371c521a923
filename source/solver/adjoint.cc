#include <oncoqmc/solver/action.h>

namespace oncoqmc {
Sensitivities Sensitivities::zero(const AdjointGoals &goals, const TreatmentPlan &plan,
                                  std::size_t n_vertices)
{
  Sensitivities zero;
  for (unsigned field = 0; field < n_fields && goals.by_fields; ++field) {
    zero.fields.random[field].resize(n_vertices);
    zero.by_log_coefficient[field].resize(n_vertices);
  }
  if (goals.by_doses) {
    zero.by_radiation_dose.resize(plan.radiotherapy.size());
    zero.by_drug_dose.resize(plan.chemotherapy.size());
    zero.by_dose_map.resize(n_vertices);
    zero.by_log_dose.resize(n_vertices);
  }
  return zero;
}

void Sensitivities::add_by_local_dose(const TreatmentPlan &plan, std::size_t fraction, Index vertex,
                                      const Lanes &by_local_dose)
{
  const double amount = plan.radiotherapy[fraction].amount, share = plan.map_of(fraction)[vertex];
  by_radiation_dose[fraction] += share * by_local_dose;
  if (!plan.later_map || plan.has_later_map(fraction))
    by_dose_map[vertex] += amount * by_local_dose;
  by_log_dose[vertex] += amount * share * by_local_dose;
}

StepFailure solve_adjoint(Trajectory &trajectory, const std::vector<bool> &wanted,
                          const AdjointSource &source, const AdjointGoals &goals,
                          Sensitivities &result)
{
  const FlushDenormals flush;
  AdjointPass pass = {{trajectory, wanted}, goals, source, result};
  const Scenario &scenario = pass.stepper.scenario;
  result = Sensitivities::zero(goals, scenario.plan, pass.linear.adjoint().size());
  for (std::size_t index = pass.stepper.operations().size(); index-- > 0;) {
    const Operation &operation = pass.operation(index);
    if (operation.on_side_step)
      continue;
    if (operation.makes_state() && operation.end < goals.from_day - 2 * scenario.grid.tolerance)
      break;
    if (StepFailure failure = Action::of(operation).apply_transpose(pass, index))
      return failure;
  }
  for (unsigned field = 0; field < n_fields; ++field)
    pass.credit_coefficient(field);
  return {};
}

Lanes AdjointPass::derivative_through(const NodalLanes &slopes) const
{
  const LaneVector &adjoint = linear.adjoint();
  Lanes sum = {};
  for (std::size_t i = 0; i < adjoint.size(); ++i)
    sum += pending[i] * adjoint[i] * slopes[i];
  return sum;
}

NodalLanes AdjointPass::jumps_up_to(std::size_t index) const
{
  NodalLanes factor = everywhere(1);
  for (;; --index) {
    const Operation &earlier = operation(index);
    if (earlier.on_side_step)
      continue;
    if (earlier.makes_state())
      return factor;
    if (earlier.kind == Operation::Kind::jump)
      factor = factor * pack.effects.factor(earlier);
  }
}

bool AdjointPass::needs_strength(const Effect &effect) const
{
  const bool has_radiation = !effect.fractions.empty();
  const bool has_drug =
      effect.drug_part != Effect::DrugPart::none && !stepper.scenario.plan.chemotherapy.empty();
  if (goals.by_doses)
    return has_radiation || has_drug;
  return (has_radiation && goals.factor_varies[radiotherapy_input]) ||
         (has_drug && goals.factor_varies[chemotherapy_input] && effect.drug != 0);
}

void AdjointPass::credit_treatment(const Operation &operation)
{
  const Scenario &scenario = stepper.scenario;
  const TreatmentPlan &plan = scenario.plan;
  const TreatmentEffects &effects = pack.effects;
  const auto sum_with = [&](const NodalLanes &slope) {
    Lanes sum = {};
    if (!slope.is_uniform(Lanes{}))
      for_each_vertex([&](Index i) { sum += by_strength[i] * slope[i]; });
    return sum;
  };
  std::array<Lanes, n_inputs> &by_log_factor = result.fields.log_factors;
  if (goals.factor_varies[radiotherapy_input])
    by_log_factor[radiotherapy_input] += sum_with(effects.by_log_radiation_factor(operation));
  if (goals.factor_varies[chemotherapy_input])
    by_log_factor[chemotherapy_input] += sum_with(effects.by_log_drug_factor(operation));
  if (!goals.by_doses)
    return;

  for (const std::size_t d : operation.effect.fractions) {
    const NodalLanes slope = effects.by_local_dose(operation, d);
    for_each_vertex(
        [&](Index i) { result.add_by_local_dose(plan, d, i, by_strength[i] * slope[i]); });
  }
  if (operation.effect.drug_part == Effect::DrugPart::none || plan.chemotherapy.empty())
    return;
  const Lanes by_drug = sum_with(effects.by_drug(operation));
  for (std::size_t d = 0; d < plan.chemotherapy.size(); ++d)
    result.by_drug_dose[d] += scenario.drug_weight(plan.chemotherapy[d], operation) * by_drug;
}

void AdjointPass::credit_coefficient(unsigned field)
{
  if (!goals.by_fields || !last_solve)
    return;
  stepper.set_remnant(last_solve->n_surgeries); // A replay may have left another.
  derivatives_of_coefficient(field, *last_solve).pull_back(linear.take_derivatives(field), result);
}
} // namespace oncoqmc
