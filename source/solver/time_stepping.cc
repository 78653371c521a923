#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/time_stepping.h>

#include <algorithm>

namespace oncoqmc {
using Kind = Operation::Kind;

LaneFailure no_convergence(LaneSet lanes, double time)
{
  unsigned lane = 0;
  while (!lanes[lane])
    ++lane;
  return {lane,
          format("the solver did not converge at t = {:g}.\n  Try a smaller Time step, a larger "
                 "Tolerance, or less extreme coefficients.",
                 time)};
}

TimeStepper::TimeStepper(Engine &engine, const Model &model, const Scenario &scenario,
                         const FieldBatch &fields, unsigned pack)
    : engine(engine), scenario(scenario),
      effects(scenario.plan, fields.factors[pack][radiotherapy_input],
              fields.factors[pack][chemotherapy_input]),
      model(model), fields(fields), pack(pack)
{
}

// What is negligible now depends on all the growth still to come, so this goes from the end.
std::optional<LaneFailure> TimeStepper::look_ahead()
{
  const auto &operations = scenario.operations;
  margins.resize(operations.size());
  amplifications.resize(operations.size());
  std::optional<Lanes> growth;
  Lanes fastest = {};
  LaneSet too_fast;
  double log_amplification = 0;
  for (std::size_t index = operations.size(); index-- > 0;) {
    const Operation &operation = operations[index];
    if (operation.kind != Kind::solve)
      continue;
    if (!growth || model.proliferation.depends_on_time())
      growth = engine.set_proliferation(coefficient(proliferation_input, operation.stage.time));
    const double step = operation.end - operation.start;
    for (unsigned lane = 0; lane < n_lanes; ++lane) {
      too_fast[lane] = too_fast[lane] || !(step * (*growth)[lane] < 1);
      fastest[lane] = std::max(fastest[lane], (*growth)[lane]);
    }
    const double rate = *std::max_element(growth->begin(), growth->end());
    margins[index] = 1 - operation.stage.length * rate;
    amplifications[index] =
        std::min(std::exp(std::min(log_amplification, 200.0)), engine.most_amplification);
    if (too_fast.none() && !operation.on_side_step)
      log_amplification += scenario.grid.scheme == Scheme::implicit_euler
                               ? -std::log(margins[index])
                               : step * rate / 2;
  }
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    if (too_fast[lane])
      return {
          {lane, format("its proliferation reaches {:.4g}/day, but Time step * proliferation must "
                        "be below 1.\n  Time step = {} works for this sample.",
                        fastest[lane], step_for_growth(fastest[lane]))}};
  return std::nullopt;
}

void TimeStepper::set_coefficients(const Operation &solve, bool anew)
{
  if (anew || model.diffusion.depends_on_time())
    engine.set_diffusion(coefficient(diffusion_input, solve.stage.time));
  if (anew || model.proliferation.depends_on_time())
    engine.set_proliferation(coefficient(proliferation_input, solve.stage.time));
}

StageProblem TimeStepper::problem(std::size_t index, const NodalLanes &survival,
                                  const NodalLanes &rate) const
{
  return {scenario.operations[index].stage, survival, rate, margins[index], amplifications[index]};
}

LaneSet TimeStepper::solve(std::size_t index, NodalLanes &pending, bool anew)
{
  const Operation &operation = scenario.operations[index];
  set_coefficients(operation, anew);
  const NodalLanes survival = std::exchange(pending, everywhere(1));
  return engine.solve(problem(index, survival, effects.rate(operation)));
}

std::optional<LaneFailure> TimeStepper::observe(std::size_t moment, Progress &progress)
{
  const PackObserver &observer = progress.observer;
  if (observer.on_totals || moment == scenario.last_moment()) {
    const Lanes &total = progress.totals.emplace_back(engine.integrate(progress.pending));
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (!std::isfinite(total[lane]))
        return {{lane, "its solution is not finite.\n  Check the coefficients."}};
  }
  if (!observer.wanted.empty() && observer.wanted[moment]) {
    if (!progress.pending.is_uniform(Lanes::all(1)))
      engine.multiply_state(std::exchange(progress.pending, everywhere(1)));
    observer.on_state(moment, engine.state());
  }
  return std::nullopt;
}

std::optional<LaneFailure> TimeStepper::perform(std::size_t index, Progress &progress)
{
  NodalLanes &pending = progress.pending;
  switch (const Operation &operation = scenario.operations[index]; operation.kind) {
  case Kind::jump:
    pending = pending * effects.factor(operation);
    break;
  case Kind::solve:
    if (const LaneSet failed = solve(index, pending, std::exchange(progress.is_first_solve, false));
        failed.any())
      return no_convergence(failed, operation.stage.time);
    break;
  case Kind::observe:
    return observe(operation.moment, progress);
  case Kind::restart:
    engine.set_state(scenario.restart->values);
    pending = everywhere(1);
    break;
  case Kind::branch:
    progress.state_at_branch = engine.save();
    progress.pending_at_branch = pending;
    break;
  case Kind::rejoin:
    engine.restore(progress.state_at_branch);
    pending = progress.pending_at_branch;
  }
  return std::nullopt;
}

std::optional<LaneFailure> TimeStepper::run(const PackObserver &observer,
                                            const std::function<void(std::size_t)> &after_stage)
{
  const FlushDenormals flush;
  if (auto failure = look_ahead())
    return failure;
  engine.set_state(model.initial_condition.values);
  if (after_stage)
    after_stage(0);

  Progress progress{observer};
  for (std::size_t index = 0; index < scenario.operations.size(); ++index) {
    if (auto failure = perform(index, progress))
      return failure;
    const Operation &operation = scenario.operations[index];
    if (after_stage && (operation.kind == Kind::restart ||
                        (operation.kind == Kind::solve && !operation.on_side_step)))
      after_stage(index);
  }
  if (observer.on_totals)
    observer.on_totals(progress.totals);
  return std::nullopt;
}

bool TimeStepper::run_in_turn(TimeStepper &first, const PackObserver &first_observer,
                              TimeStepper &second, const PackObserver &second_observer)
{
  const FlushDenormals flush;
  if (first.look_ahead() || second.look_ahead())
    return false;
  for (const TimeStepper *stepper : {&first, &second})
    stepper->engine.set_state(stepper->model.initial_condition.values);

  std::array<Progress, 2> both = {{{first_observer}, {second_observer}}};
  for (std::size_t index = 0; index < first.scenario.operations.size(); ++index)
    if (first.perform(index, both[0]) || second.perform(index, both[1]))
      return false;
  for (const Progress &progress : both)
    if (progress.observer.on_totals)
      progress.observer.on_totals(progress.totals);
  return true;
}

void TimeStepper::replay(std::size_t first, std::size_t end,
                         const std::function<void(std::size_t)> &after_stage)
{
  NodalLanes pending = everywhere(1);
  for (std::size_t index = first; index < end; ++index) {
    const Operation &operation = scenario.operations[index];
    if (operation.kind == Kind::jump && !operation.on_side_step)
      pending = pending * effects.factor(operation);
    if (operation.kind == Kind::restart) {
      engine.set_state(scenario.restart->values);
      pending = everywhere(1);
      after_stage(index);
    }
    if (operation.kind == Kind::solve && !operation.on_side_step) {
      solve(index, pending, false); // It has converged before.
      after_stage(index);
    }
  }
}
} // namespace oncoqmc
