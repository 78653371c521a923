#include <oncoqmc/model/treatment_effects.h>

namespace oncoqmc {
namespace {
const Lanes one = Lanes::all(1);

Lanes decay(const Lanes &exponent)
{
  if (exponent == Lanes::all(exponent[0]))
    return Lanes::all(std::exp(-exponent[0]));
  return in_each_lane([](double x) { return std::exp(-x); }, exponent);
}

/// Spreads a dose over the step of a solve.
Lanes inverse_step(const Operation &solve)
{
  return 1 / (solve.end - solve.start) * solve.activity();
}
} // namespace

TreatmentEffects::TreatmentEffects(const TreatmentPlan &plan, const Lanes &radiation_factor,
                                   const Lanes &drug_factor)
    : plan(plan), alpha(plan.response.alpha * radiation_factor), drug_factor(drug_factor)
{
}

NodalLanes TreatmentEffects::exponent(std::size_t fraction) const
{
  return plan.map_of(fraction).map([&](double share) { return exponent(fraction, share); });
}

Lanes TreatmentEffects::exponent(std::size_t fraction, double share) const
{
  const double z = plan.radiotherapy[fraction].amount * share;
  return (1 + z / plan.response.alpha_over_beta) * (z * alpha);
}

NodalLanes TreatmentEffects::slope_of_exponent(std::size_t fraction) const
{
  return plan.map_of(fraction).map([&](double share) {
    const double z = plan.radiotherapy[fraction].amount * share;
    return (1 + 2 * z / plan.response.alpha_over_beta) * alpha;
  });
}

const NodalLanes &TreatmentEffects::survival(std::size_t fraction) const
{
  if (plan.radiotherapy[fraction].amount != last_amount || &plan.map_of(fraction) != last_map) {
    last_map = &plan.map_of(fraction);
    last_amount = plan.radiotherapy[fraction].amount;
    last_survival = last_map->map([&](double share) { return decay(exponent(fraction, share)); });
  }
  return last_survival;
}

NodalLanes TreatmentEffects::killed(const Effect &effect) const
{
  NodalLanes sum = everywhere(0);
  for (const std::size_t fraction : effect.fractions)
    sum = sum.combine(survival(fraction),
                      [](const Lanes &k, const Lanes &s) { return k + (one - s); });
  return sum;
}

NodalLanes TreatmentEffects::by_drug(const Operation &operation) const
{
  const Lanes factor = operation.activity() * drug_factor;
  return plan.concentration_map.map([&](double concentration) { return concentration * factor; });
}

NodalLanes TreatmentEffects::by_log_drug_factor(const Operation &operation) const
{
  if (operation.effect.drug == 0)
    return everywhere(0);
  const Lanes factor = operation.activity() * drug_factor;
  return plan.concentration_map.map([&](double c) { return operation.effect.drug * c * factor; });
}

NodalLanes TreatmentEffects::factor(const Operation &jump) const
{
  NodalLanes result = by_log_drug_factor(jump).map(decay);
  if (jump.effect.fractions.empty())
    return result;
  if (plan.response.application == Response::Application::rate) // The limit of implicit Euler.
    return result.combine(killed(jump.effect),
                          [](const Lanes &s, const Lanes &k) { return s / (one + k); });
  for (const std::size_t fraction : jump.effect.fractions)
    result = result * survival(fraction);
  return result;
}

NodalLanes TreatmentEffects::rate(const Operation &solve) const
{
  const Lanes per_day = inverse_step(solve);
  return by_log_drug_factor(solve).combine(
      killed(solve.effect), [&](const Lanes &drug, const Lanes &k) { return drug + per_day * k; });
}

NodalLanes TreatmentEffects::by_exponent(const Operation &operation, std::size_t fraction) const
{
  if (plan.response.application == Response::Application::surviving_fraction)
    return everywhere(1);
  if (operation.kind == Operation::Kind::solve)
    return survival(fraction) * NodalLanes(inverse_step(operation));
  const NodalLanes all_killed = killed(operation.effect);
  return survival(fraction).combine(all_killed,
                                    [](const Lanes &s, const Lanes &k) { return s / (one + k); });
}

NodalLanes TreatmentEffects::by_local_dose(const Operation &operation, std::size_t fraction) const
{
  return by_exponent(operation, fraction) * slope_of_exponent(fraction);
}

NodalLanes TreatmentEffects::by_log_radiation_factor(const Operation &operation) const
{
  const auto &fractions = operation.effect.fractions;
  if (fractions.size() == 1 &&
      plan.response.application == Response::Application::surviving_fraction)
    return exponent(fractions[0]); // The usual case, in one pass.
  NodalLanes sum = everywhere(0);
  for (const std::size_t fraction : fractions)
    sum = sum + by_exponent(operation, fraction) * exponent(fraction);
  return sum;
}
} // namespace oncoqmc
