#include <oncoqmc/solver/derivatives.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Kind = Operation::Kind;

const Lanes one = Lanes::all(1);

template <typename Function>
void for_each_vertex(const VertexRanges &ranges, const Function &visit)
{
  for (const auto &[first, last] : ranges)
    for (Index vertex = first; vertex < last; ++vertex)
      visit(vertex);
}

/// factor * values, in `scratch` unless the factor is 1.
const LaneVector &scaled(const NodalLanes &factor, const LaneVector &values, LaneVector &scratch)
{
  if (factor.is_uniform(one))
    return values;
  scratch.resize(values.size());
  for (std::size_t vertex = 0; vertex < values.size(); ++vertex)
    scratch[vertex] = factor[vertex] * values[vertex];
  return scratch;
}

/// Gives the engine its coefficients, which a replay needs before the first linear stage does.
void begin(Trajectory &trajectory)
{
  TimeStepper &stepper = trajectory.stepper;
  const auto &operations = stepper.scenario.operations;
  const auto solve = std::find_if(operations.begin(), operations.end(),
                                  [](const Operation &op) { return op.kind == Kind::solve; });
  if (solve != operations.end())
    stepper.set_coefficients(*solve, true);
  stepper.engine.linearized().restart();
  trajectory.forget_recalled();
}

class TangentSweep {
public:
  TangentSweep(Trajectory &trajectory, const FieldVariation &change)
      : trajectory(trajectory), stepper(trajectory.stepper), linear(stepper.engine.linearized()),
        change(change)
  {
  }

  std::optional<LaneFailure> run(const std::vector<bool> &wanted, const TangentObserver &observe)
  {
    begin(trajectory);
    // Both the recalled state and its change have yet to get it.
    NodalLanes pending = everywhere(1);
    bool is_first_solve = true;
    for (std::size_t index = 0; index < stepper.scenario.operations.size(); ++index) {
      const Operation &operation = stepper.scenario.operations[index];
      if (operation.on_side_step)
        continue;
      const LaneVector &u = trajectory.recall(index);
      if (operation.kind == Kind::jump) {
        LaneVector &tangent = linear.tangent();
        if (const NodalLanes stronger = strength_change(operation); !stronger.is_uniform(Lanes{}))
          for_each_vertex(linear.support(),
                          [&](Index i) { tangent[i] = tangent[i] - stronger[i] * u[i]; });
        pending = pending * stepper.effects.factor(operation);
      } else if (operation.kind == Kind::solve) {
        stepper.set_coefficients(operation, false);
        set_coefficient_changes(operation.stage.time, std::exchange(is_first_solve, false));
        const NodalLanes survival = std::exchange(pending, everywhere(1)),
                         rate = stepper.effects.rate(operation);
        if (const LaneSet failed = linear.solve_tangent(stepper.problem(index, survival, rate),
                                                        strength_change(operation));
            failed.any())
          return no_convergence(failed, operation.stage.time);
      } else if (operation.kind == Kind::restart) {
        std::fill(linear.tangent().begin(), linear.tangent().end(), Lanes{});
        pending = everywhere(1);
      } else if (wanted[operation.moment])
        observe(operation.moment, scaled(pending, u, scratch[0]),
                scaled(pending, linear.tangent(), scratch[1]));
    }
    return std::nullopt;
  }

private:
  NodalLanes strength_change(const Operation &operation) const
  {
    NodalLanes sum = everywhere(0);
    if (const Lanes &relative = change.log_factors[radiotherapy_input]; relative != Lanes{})
      sum = stepper.effects.by_log_radiation_factor(operation) * NodalLanes(relative);
    if (const Lanes &relative = change.log_factors[chemotherapy_input]; relative != Lanes{})
      sum = sum + stepper.effects.by_log_drug_factor(operation) * NodalLanes(relative);
    return sum;
  }

  void set_coefficient_changes(double time, bool anew)
  {
    for (unsigned f = 0; f < n_fields; ++f) {
      if (!anew && !stepper.known(f).depends_on_time())
        continue;
      const PackCoefficient coefficient = stepper.coefficient(f, time);
      LaneVector &values = scratch[0];
      values.resize(coefficient.random.size());
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] =
            change.log_factors[f] * coefficient[i] +
            (change.random[f].empty() ? Lanes{} : coefficient.slope(i) * change.random[f][i]);
      linear.set_coefficient_change(f, values);
    }
  }

  Trajectory &trajectory;
  TimeStepper &stepper;
  LinearEngine &linear;
  const FieldVariation &change;
  std::array<LaneVector, 2> scratch;
};

class AdjointSweep {
public:
  AdjointSweep(Trajectory &trajectory, const std::array<bool, n_inputs> &factor_varies,
               bool with_doses, Sensitivities &result)
      : trajectory(trajectory), stepper(trajectory.stepper), scenario(stepper.scenario),
        linear(stepper.engine.linearized()), factor_varies(factor_varies), with_doses(with_doses),
        result(result)
  {
    begin(trajectory);
    const std::size_t n_vertices = linear.adjoint().size();
    result = {};
    for (unsigned f = 0; f < n_fields; ++f) {
      result.fields.random[f].resize(n_vertices);
      result.by_log_coefficient[f].resize(n_vertices);
    }
    if (with_doses) {
      result.by_radiation_dose.resize(scenario.plan.radiotherapy.size());
      result.by_drug_dose.resize(scenario.plan.chemotherapy.size());
      result.by_dose_map.resize(n_vertices);
    }
  }

  std::optional<LaneFailure> run(const std::vector<bool> &wanted, const AdjointSource &source)
  {
    double next_extrapolation = 0;
    std::optional<double> first_time;
    for (std::size_t index = scenario.operations.size(); index-- > 0;) {
      const Operation &operation = scenario.operations[index];
      if (operation.on_side_step)
        continue;
      if (operation.kind == Kind::jump)
        retrace_jump(index);
      else if (operation.kind == Kind::solve) {
        if (const LaneSet failed = retrace_solve(
                index, std::exchange(next_extrapolation, operation.stage.extrapolation));
            failed.any())
          return no_convergence(failed, operation.stage.time);
        first_time = operation.stage.time;
      } else if (operation.kind == Kind::restart)
        std::fill(linear.adjoint().begin(), linear.adjoint().end(), Lanes{});
      else if (wanted[operation.moment]) {
        const LaneVector &u = trajectory.recall(index);
        scaled(std::exchange(pending, everywhere(1)), linear.adjoint(), linear.adjoint());
        source(operation.moment, scaled(jumps_up_to(index), u, scratch), linear.adjoint());
      }
    }
    for (unsigned f = 0; f < n_fields && first_time; ++f)
      if (!stepper.known(f).depends_on_time())
        collect(f, *first_time);
    return std::nullopt;
  }

private:
  /// The factor between the recalled state and the state after an operation.
  NodalLanes jumps_up_to(std::size_t index) const
  {
    NodalLanes factor = everywhere(1);
    for (; index > 0; --index)
      if (const Operation &operation = scenario.operations[index]; operation.on_side_step)
        continue;
      else if (operation.kind == Kind::solve || operation.kind == Kind::restart)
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
    const Operation &operation = scenario.operations[index];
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

  LaneSet retrace_solve(std::size_t index, double next_extrapolation)
  {
    const Operation &operation = scenario.operations[index];
    const bool treats = needs_strength(operation.effect);
    by_strength.resize(treats ? linear.adjoint().size() : by_strength.size());
    trajectory.recall(index);
    stepper.set_coefficients(operation, false);
    const NodalLanes survival = std::exchange(pending, everywhere(1)),
                     rate = stepper.effects.rate(operation);
    const LaneSet failed =
        linear.solve_adjoint(stepper.problem(index, survival, rate), next_extrapolation,
                             treats ? &by_strength : nullptr);
    if (treats)
      credit_treatment(operation);
    for (unsigned f = 0; f < n_fields; ++f)
      if (stepper.known(f).depends_on_time())
        collect(f, operation.stage.time);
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
      const double by_map =
          plan.later_map && !plan.has_later_map(d) ? 0 : plan.radiotherapy[d].amount;
      for_each_vertex(linear.support(), [&](Index i) {
        const Lanes by_local_dose = by_strength[i] * slope[i];
        result.by_radiation_dose[d] += map[i] * by_local_dose;
        result.by_dose_map[i] += by_map * by_local_dose;
      });
    }
    if (operation.effect.drug_part == Effect::DrugPart::none || plan.chemotherapy.empty())
      return;
    const Lanes by_drug = sum_with(effects.by_drug());
    for (std::size_t d = 0; d < plan.chemotherapy.size(); ++d)
      result.by_drug_dose[d] += scenario.drug_weight(plan.chemotherapy[d], operation) * by_drug;
  }

  void collect(unsigned field, double time)
  {
    const LaneVector &by_coefficient = linear.take_derivatives(field);
    const PackCoefficient coefficient = stepper.coefficient(field, time);
    for (std::size_t i = 0; i < by_coefficient.size(); ++i) {
      const Lanes relative = by_coefficient[i] * coefficient[i];
      result.by_log_coefficient[field][i] += relative;
      result.fields.log_factors[field] += relative;
      result.fields.random[field][i] += by_coefficient[i] * coefficient.slope(i);
    }
  }

  Trajectory &trajectory;
  TimeStepper &stepper;
  const Scenario &scenario;
  LinearEngine &linear;
  std::array<bool, n_inputs> factor_varies;
  bool with_doses;
  Sensitivities &result;
  NodalLanes pending = everywhere(1); ///< A factor that the engine's adjoint has yet to get.
  LaneVector by_strength, scratch;
};
} // namespace

std::optional<LaneFailure> solve_tangent(Trajectory &trajectory, const FieldVariation &change,
                                         const std::vector<bool> &wanted,
                                         const TangentObserver &observe)
{
  const FlushDenormals flush;
  return TangentSweep(trajectory, change).run(wanted, observe);
}

std::optional<LaneFailure> solve_adjoint(Trajectory &trajectory, const std::vector<bool> &wanted,
                                         const AdjointSource &source,
                                         const std::array<bool, n_inputs> &factor_varies,
                                         bool with_doses, Sensitivities &result)
{
  const FlushDenormals flush;
  return AdjointSweep(trajectory, factor_varies, with_doses, result).run(wanted, source);
}
} // namespace oncoqmc
