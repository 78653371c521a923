#include <oncoqmc/solver/derivatives.h>
#include <oncoqmc/solver/sweep_tools.h>

#include <utility>

namespace oncoqmc {
namespace {
using Kind = Operation::Kind;

/// Goes through the operations backwards, and applies the transposed derivative of each to the
/// derivatives of a number by u. On the way it adds up those by the coefficients and the doses.
class AdjointSweep {
public:
  AdjointSweep(Trajectory &trajectory, const AdjointGoals &goals, Sensitivities &result)
      : trajectory(trajectory), stepper(trajectory.stepper), scenario(stepper.scenario),
        linear(stepper.engine.linearized()), factor_varies(goals.factor_varies),
        with_doses(goals.with_doses), only_doses_from(goals.only_doses_from), result(result)
  {
    begin_sweep(trajectory);
    const std::size_t n_vertices = linear.adjoint().size();
    result = {};
    for (unsigned f = 0; f < n_fields && !only_doses_from; ++f) {
      result.fields.random[f].resize(n_vertices);
      result.by_log_coefficient[f].resize(n_vertices);
    }
    if (with_doses) {
      result.by_radiation_dose.resize(scenario.plan.radiotherapy.size());
      result.by_drug_dose.resize(scenario.plan.chemotherapy.size());
      result.by_dose_map.resize(n_vertices);
      result.by_log_dose.resize(n_vertices);
    }
  }

  std::optional<LaneFailure> run(const std::vector<bool> &wanted, const AdjointSource &source)
  {
    for (std::size_t index = stepper.operations().size(); index-- > 0;) {
      const Operation &operation = stepper.operations()[index];
      if (operation.on_side_step)
        continue;
      if (precedes_all_goals(operation))
        break;
      if (operation.kind == Kind::jump)
        retrace_jump(index);
      else if (operation.kind == Kind::solve) {
        if (const LaneSet failed = retrace_solve(index); failed.any())
          return no_convergence(failed, operation.stage.time);
      } else if (operation.kind == Kind::restart)
        retrace_restart(index);
      else if (operation.kind == Kind::surgery)
        pending = pending * stepper.spared_by(operation);
      else if (operation.kind == Kind::observe && wanted[operation.moment]) {
        const LaneVector &u = trajectory.recall(index);
        scaled(std::exchange(pending, everywhere(1)), linear.adjoint(), linear.adjoint());
        source(operation.moment, scaled(jumps_up_to(index), u, scratch), linear.adjoint());
      }
    }
    if (only_doses_from)
      return std::nullopt;
    for (unsigned f = 0; f < n_fields && next_solve; ++f)
      collect(f, *next_solve);
    if (stepper.starts_from_shifted_scan())
      result.fields.shifts.at_start = adjoint_times(stepper.start_by_shift());
    if (const Seeds *seeds = stepper.seeds())
      result.fields.seeds = seeds->derivatives(stepper.unknowns_of_seeds(),
                                               scaled(pending, linear.adjoint(), scratch));
    return std::nullopt;
  }

private:
  bool precedes_all_goals(const Operation &operation) const
  {
    return only_doses_from && operation.kind == Kind::solve &&
           operation.end < *only_doses_from - 2 * scenario.grid.tolerance;
  }

  /// The derivative by something that changes the present state at these rates.
  Lanes adjoint_times(const NodalLanes &rates) const
  {
    const LaneVector &adjoint = linear.adjoint();
    Lanes sum = {};
    for (std::size_t i = 0; i < adjoint.size(); ++i)
      sum += pending[i] * adjoint[i] * rates[i];
    return sum;
  }

  /// The factor between the recalled state and the state after an operation.
  NodalLanes jumps_up_to(std::size_t index) const
  {
    NodalLanes factor = everywhere(1);
    for (; index > 0; --index)
      if (const Operation &operation = stepper.operations()[index]; operation.on_side_step)
        continue;
      else if (operation.makes_state())
        break;
      else if (operation.kind == Kind::jump)
        factor = factor * stepper.effects.factor(operation);
    return factor;
  }

  bool needs_strength(const Effect &effect) const
  {
    const bool has_drug =
        effect.drug_part != Effect::DrugPart::none && !scenario.plan.chemotherapy.empty();
    return (!effect.fractions.empty() && (with_doses || factor_varies[radiotherapy_input])) ||
           (has_drug && (with_doses || (factor_varies[chemotherapy_input] && effect.drug != 0)));
  }

  void retrace_jump(std::size_t index)
  {
    const Operation &operation = stepper.operations()[index];
    if (needs_strength(operation.effect)) {
      const LaneVector &u = trajectory.recall(index), &adjoint = linear.adjoint();
      const NodalLanes factor = jumps_up_to(index);
      by_strength.resize(u.size());
      for_each_vertex(linear.support(), [&](Index i) {
        by_strength[i] = -1 * pending[i] * factor[i] * adjoint[i] * u[i];
      });
      credit_treatment(operation);
    }
    pending = pending * stepper.effects.factor(operation);
  }

  void retrace_restart(std::size_t index)
  {
    const LaneVector &u = trajectory.recall(index - 1);
    const NodalLanes factor = jumps_up_to(index - 1);
    if (stepper.has_shifts())
      result.fields.shifts.at_restart =
          adjoint_times(stepper.correction().slope_by_shift(factor, u));
    pending = pending * stepper.correction().slope(factor, u);
  }

  LaneSet retrace_solve(std::size_t index)
  {
    const Operation &operation = stepper.operations()[index];
    for (unsigned f = 0; f < n_fields && next_solve && !only_doses_from; ++f)
      if (stepper.coefficient_differs(f, next_solve, operation))
        collect(f, *next_solve);
    const double next_extrapolation = next_solve ? next_solve->stage.extrapolation : 0;
    next_solve = &operation;

    const bool treats = needs_strength(operation.effect);
    by_strength.resize(treats ? linear.adjoint().size() : by_strength.size());
    trajectory.recall(index);
    stepper.set_coefficients(operation);
    const NodalLanes survival = std::exchange(pending, everywhere(1)),
                     rate = stepper.effects.rate(operation);
    const LaneSet failed =
        linear.solve_adjoint(stepper.problem(index, survival, rate), next_extrapolation,
                             treats ? &by_strength : nullptr);
    if (treats)
      credit_treatment(operation);
    return failed;
  }

  /// The chain rule, from an operation's strength at each vertex to what that depends on.
  void credit_treatment(const Operation &operation)
  {
    const TreatmentPlan &plan = scenario.plan;
    const TreatmentEffects &effects = stepper.effects;
    const auto sum_with = [&](const NodalLanes &slope) {
      Lanes sum = {};
      if (!slope.is_uniform(Lanes{}))
        for_each_vertex(linear.support(), [&](Index i) { sum += by_strength[i] * slope[i]; });
      return sum;
    };
    if (factor_varies[radiotherapy_input])
      result.fields.log_factors[radiotherapy_input] +=
          sum_with(effects.by_log_radiation_factor(operation));
    if (factor_varies[chemotherapy_input])
      result.fields.log_factors[chemotherapy_input] +=
          sum_with(effects.by_log_drug_factor(operation));
    if (!with_doses)
      return;

    for (const std::size_t d : operation.effect.fractions) {
      const NodalLanes slope = effects.by_local_dose(operation, d);
      const NodalValues &map = plan.map_of(d);
      const double amount = plan.radiotherapy[d].amount;
      const double by_map = plan.later_map && !plan.has_later_map(d) ? 0 : amount;
      for_each_vertex(linear.support(), [&](Index i) {
        const Lanes by_local_dose = by_strength[i] * slope[i];
        result.by_radiation_dose[d] += map[i] * by_local_dose;
        result.by_dose_map[i] += by_map * by_local_dose;
        result.by_log_dose[i] += amount * map[i] * by_local_dose;
      });
    }
    if (operation.effect.drug_part == Effect::DrugPart::none || plan.chemotherapy.empty())
      return;
    const Lanes by_drug = sum_with(effects.by_drug(operation));
    for (std::size_t d = 0; d < plan.chemotherapy.size(); ++d)
      result.by_drug_dose[d] += scenario.drug_weight(plan.chemotherapy[d], operation) * by_drug;
  }

  /// The engine adds up the derivatives by a coefficient while that stays the one of this solve.
  void collect(unsigned field, const Operation &solve)
  {
    stepper.set_remnant(solve.n_surgeries); // A replay may have left another.
    const LaneVector &by_coefficient = linear.take_derivatives(field);
    const PackCoefficient coefficient = stepper.coefficient(field, solve);
    for (std::size_t i = 0; i < by_coefficient.size(); ++i) {
      const Lanes relative = by_coefficient[i] * coefficient[i];
      result.by_log_coefficient[field][i] += relative;
      result.fields.log_factors[field] += relative;
      if (solve.is_before_day_0())
        result.fields.log_factors[age_input] += relative;
      result.fields.random[field][i] += by_coefficient[i] * coefficient.slope(i);
    }
  }

  Trajectory &trajectory;
  TimeStepper &stepper;
  const Scenario &scenario;
  LinearEngine &linear;
  std::array<bool, n_inputs> factor_varies;
  bool with_doses;
  std::optional<double> only_doses_from;
  Sensitivities &result;
  NodalLanes pending = everywhere(1);    ///< A factor that the engine's adjoint has yet to get.
  const Operation *next_solve = nullptr; ///< In time: the one that was retraced last.
  LaneVector by_strength, scratch;
};
} // namespace

std::optional<LaneFailure> solve_adjoint(Trajectory &trajectory, const std::vector<bool> &wanted,
                                         const AdjointSource &source, const AdjointGoals &goals,
                                         Sensitivities &result)
{
  const FlushDenormals flush;
  return AdjointSweep(trajectory, goals, result).run(wanted, source);
}
} // namespace oncoqmc
