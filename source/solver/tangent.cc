#include <oncoqmc/solver/derivatives.h>
#include <oncoqmc/solver/sweep_tools.h>

#include <utility>

namespace oncoqmc {
namespace {
using Kind = Operation::Kind;

/// Goes through the operations in their order, and applies the derivative of each to a change of u.
class TangentSweep {
public:
  TangentSweep(Trajectory &trajectory, const FieldVariation &change)
      : trajectory(trajectory), stepper(trajectory.stepper), linear(stepper.engine.linearized()),
        change(change)
  {
  }

  std::optional<LaneFailure> run(const std::vector<bool> &wanted, const TangentObserver &observe)
  {
    begin_sweep(trajectory);
    if (stepper.starts_from_shifted_scan())
      add_to_tangent(stepper.start_by_shift(), change.shifts.at_start);
    if (const Seeds *seeds = stepper.seeds())
      seeds->add_change(stepper.unknowns_of_seeds(), change.seeds, linear.tangent());
    // Both the recalled state and its change have yet to get it.
    NodalLanes pending = everywhere(1);
    const Operation *last_solve = nullptr;
    for (std::size_t index = 0; index < stepper.operations().size(); ++index) {
      const Operation &operation = stepper.operations()[index];
      if (operation.on_side_step)
        continue;
      // A restart is linearised at the state that it finds, and a solve at the one that it leaves.
      const LaneVector &u = trajectory.recall(operation.kind == Kind::restart ? index - 1 : index);
      if (operation.kind == Kind::jump) {
        LaneVector &tangent = linear.tangent();
        if (const NodalLanes stronger = strength_change(operation); !stronger.is_uniform(Lanes{}))
          for_each_vertex(linear.support(),
                          [&](Index i) { tangent[i] = tangent[i] - stronger[i] * u[i]; });
        pending = pending * stepper.effects.factor(operation);
      } else if (operation.kind == Kind::solve) {
        stepper.set_coefficients(operation);
        set_coefficient_changes(operation, std::exchange(last_solve, &operation));
        const NodalLanes survival = std::exchange(pending, everywhere(1)),
                         rate = stepper.effects.rate(operation);
        if (const LaneSet failed = linear.solve_tangent(stepper.problem(index, survival, rate),
                                                        strength_change(operation));
            failed.any())
          return no_convergence(failed, operation.stage.time);
      } else if (operation.kind == Kind::restart) {
        scaled(stepper.correction().slope(pending, u) * pending, linear.tangent(),
               linear.tangent());
        if (stepper.has_shifts())
          add_to_tangent(stepper.correction().slope_by_shift(pending, u), change.shifts.at_restart);
        pending = everywhere(1);
      } else if (operation.kind == Kind::surgery)
        scaled(std::exchange(pending, everywhere(1)) * stepper.spared_by(operation),
               linear.tangent(), linear.tangent());
      else if (operation.kind == Kind::observe && wanted[operation.moment])
        observe(operation.moment, scaled(pending, u, scratch[0]),
                scaled(pending, linear.tangent(), scratch[1]));
    }
    return std::nullopt;
  }

private:
  void add_to_tangent(const NodalLanes &by_shift, const Lanes &change_of_shift)
  {
    LaneVector &tangent = linear.tangent();
    for (std::size_t i = 0; i < tangent.size(); ++i)
      tangent[i] += by_shift[i] * change_of_shift;
  }

  NodalLanes strength_change(const Operation &operation) const
  {
    NodalLanes sum = everywhere(0);
    if (const Lanes &relative = change.log_factors[radiotherapy_input]; relative != Lanes{})
      sum = stepper.effects.by_log_radiation_factor(operation) * NodalLanes(relative);
    if (const Lanes &relative = change.log_factors[chemotherapy_input]; relative != Lanes{})
      sum = sum + stepper.effects.by_log_drug_factor(operation) * NodalLanes(relative);
    return sum;
  }

  void set_coefficient_changes(const Operation &solve, const Operation *before)
  {
    for (unsigned f = 0; f < n_fields; ++f) {
      if (!stepper.coefficient_differs(f, before, solve))
        continue;
      const PackCoefficient coefficient = stepper.coefficient(f, solve);
      const Lanes relative = change.log_factors[f] +
                             (solve.is_before_day_0() ? change.log_factors[age_input] : Lanes{});
      LaneVector &values = scratch[0];
      values.resize(coefficient.random.size());
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] =
            relative * coefficient[i] +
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
} // namespace

std::optional<LaneFailure> solve_tangent(Trajectory &trajectory, const FieldVariation &change,
                                         const std::vector<bool> &wanted,
                                         const TangentObserver &observe)
{
  const FlushDenormals flush;
  return TangentSweep(trajectory, change).run(wanted, observe);
}
} // namespace oncoqmc
