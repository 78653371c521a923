#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/action.h>
#include <oncoqmc/solver/growth_law.h>
#include <oncoqmc/solver/time_stepping.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
template <typename Callback>
Callback in_turn(Callback first, Callback second)
{
  if (!first || !second)
    return first ? first : second;
  return [=](const auto &argument) {
    first(argument);
    second(argument);
  };
}
} // namespace

PackObserver both(PackObserver first, PackObserver second)
{
  PackObserver joined;
  for (std::size_t moment = 0; moment < std::max(first.wanted.size(), second.wanted.size());
       ++moment)
    joined.wanted.push_back(first.wants(moment) || second.wants(moment));
  joined.on_totals = in_turn(first.on_totals, second.on_totals);
  joined.on_final_state = in_turn(first.on_final_state, second.on_final_state);
  joined.on_state = [first = std::move(first), second = std::move(second)](std::size_t moment,
                                                                           const Views &state) {
    if (first.wants(moment))
      first.on_state(moment, state);
    if (second.wants(moment))
      second.on_state(moment, state);
  };
  return joined;
}

StepFailure no_convergence(LaneSet lanes, double time)
{
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    if (lanes[lane])
      return {{lane, format("the solver did not converge at t = {:g}.\n  Try a smaller Time step, "
                            "a larger Tolerance, or less extreme coefficients.",
                            time)}};
  return {};
}

TimeStepper::TimeStepper(Engine &engine, const Discretization &discretization,
                         const Scenario &scenario, PerPack<PackInputs> packs)
    : engine(engine), discretization(discretization), scenario(scenario), packs(std::move(packs))
{
}

StepFailure TimeStepper::run(const PerPack<PackObserver> &observers,
                             const StateCallback &on_new_state)
{
  const FlushDenormals flush;
  if (StepFailure failure = halve_steps_as_needed())
    return failure;

  ForwardPass pass(*this, observers);
  for (std::size_t index = 0; index < operations().size(); ++index) {
    const Operation &operation = operations()[index];
    if (StepFailure failure = Action::of(operation).apply(pass, index))
      return failure;
    if (on_new_state && operation.makes_state() && !operation.on_side_step)
      on_new_state(index);
  }

  for (unsigned pack = 0; pack < observers.size(); ++pack) {
    if (observers[pack].on_totals)
      observers[pack].on_totals(pass.totals[pack]);
    if (observers[pack].on_final_state) {
      pass.apply_pending();
      observers[pack].on_final_state(engine.state(pack));
    }
  }
  return {};
}

void TimeStepper::replay(std::size_t first, std::size_t end, const StateCallback &on_new_state)
{
  const PerPack<PackObserver> no_observers;
  ForwardPass pass(*this, no_observers);
  for (std::size_t index = first; index < end; ++index) {
    const Operation &operation = operations()[index];
    if (operation.on_side_step)
      continue;
    Action::of(operation).apply(pass, index); // It has succeeded before.
    if (operation.makes_state())
      on_new_state(index);
  }
}

bool TimeStepper::Speeds::is_any_too_fast() const
{
  return *std::max_element(in_a_step.begin(), in_a_step.end()) >= 1;
}

// What is negligible now depends on all the growth still to come, so this goes from the end.
TimeStepper::Speeds TimeStepper::look_ahead()
{
  problems.resize(operations().size());
  forget_coefficients();
  Speeds speeds;
  const Operation *later_solve = nullptr;
  Lanes growth = {}; // The most that kappa g' can be.
  double log_amplification = 0;
  for (std::size_t index = operations().size(); index-- > 0;) {
    const Operation &solve = operations()[index];
    if (solve.kind != Operation::Kind::solve)
      continue;
    set_remnant(solve.n_surgeries);
    if (packs[0].coefficient_differs(proliferation_input, later_solve, solve))
      growth = GrowthLaw::largest_slope *
               engine.set_proliferation(coefficients(proliferation_input, solve));
    later_solve = &solve;

    const double step = solve.end - solve.start;
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      const double own = std::isnan(growth[lane]) ? HUGE_VAL : growth[lane];
      speeds.per_day[lane] = std::max(speeds.per_day[lane], own);
      speeds.in_a_step[lane] = std::max(speeds.in_a_step[lane], step * own);
    }

    const double fastest = *std::max_element(growth.begin(), growth.end());
    const double margin = 1 - solve.stage.length * fastest;
    const double amplification = std::exp(std::min(log_amplification, 200.0));
    problems[index] = {solve.stage, margin, std::min(amplification, engine.most_amplification)};
    // A small u grows by 1 / margin in a step of implicit Euler. The second order takes two stages
    // for nearly the exact factor.
    if (!speeds.is_any_too_fast() && !solve.on_side_step)
      log_amplification +=
          scenario.grid.scheme == Scheme::implicit_euler ? -std::log(margin) : step * fastest / 2;
  }
  return speeds;
}

// A rate that depends on time can be larger at the new stages, so each halving is checked anew.
StepFailure TimeStepper::halve_steps_as_needed()
{
  for (Speeds speeds = look_ahead(); speeds.is_any_too_fast(); speeds = look_ahead()) {
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      if (speeds.in_a_step[lane] >= std::exp2(most_halvings - own_halvings[lane]))
        return {{lane, format("its proliferation reaches {:.4g}/day, which is too fast even for "
                              "1/{:g} of the Time step.\n  Lower the Spread or the variance of "
                              "Proliferation, or shorten the Time step.",
                              speeds.per_day[lane], std::exp2(most_halvings))}};
      if (speeds.is_too_fast(lane))
        ++own_halvings[lane];
    }
    halved_operations = scenario.operations_with(own_halvings);
  }
  return {};
}

PerPack<PackCoefficient> TimeStepper::coefficients(unsigned field, const Operation &solve) const
{
  PerPack<PackCoefficient> values;
  for (const PackInputs &pack : packs)
    values.push_back(pack.coefficient(field, solve));
  return values;
}

void TimeStepper::set_remnant(unsigned n_surgeries)
{
  if (remnant_in_engine == n_surgeries)
    return;
  engine.set_remnant(n_surgeries);
  remnant_in_engine = n_surgeries;
  solve_in_engine = nullptr;
}

void TimeStepper::set_coefficients(const Operation &solve)
{
  set_remnant(solve.n_surgeries);
  if (packs[0].coefficient_differs(diffusion_input, solve_in_engine, solve))
    engine.set_diffusion(coefficients(diffusion_input, solve));
  if (packs[0].coefficient_differs(proliferation_input, solve_in_engine, solve))
    engine.set_proliferation(coefficients(proliferation_input, solve));
  solve_in_engine = &solve;
}
} // namespace oncoqmc
