#include <oncoqmc/base/text.h>
#include <oncoqmc/model/scenario.h>

#include <algorithm>
#include <set>
#include <stdexcept>

namespace oncoqmc {
namespace {
using Kind = Operation::Kind;
using DrugPart = Effect::DrugPart;

/// The mean of exp(-s) over [0, x].
double mean_decay(double x)
{
  return x > 0 ? -std::expm1(-x) / x : 1;
}

/// The centre of mass of exp(-s) on [0, x], as a fraction of x.
double decay_centre(double x)
{
  return x > 1e-4 ? 1 / x - 1 / std::expm1(x) : 0.5 - x / 12;
}

bool is_of_a_passage(const Operation &operation)
{
  return operation.kind == Kind::solve || operation.effect.drug_part != DrugPart::none;
}
} // namespace

Lanes Operation::activity() const
{
  Lanes factors = {};
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    factors[lane] = waiting[lane] ? 0 : 1;
  return factors;
}

Scenario::Scenario(const TimeSettings &time, const Events &events, std::vector<Output> wanted)
    : Scenario(TimeGrid(time, events.breaks(time.scheme)), events, std::move(wanted))
{
}

Scenario::Scenario(TimeGrid time_grid, Events events, std::vector<Output> wanted)
    : Events(std::move(events)), grid(std::move(time_grid)), outputs(std::move(wanted))
{
  auto next = outputs.begin();
  const auto next_is_before = [&](double time) {
    return next != outputs.end() && next->time < time;
  };
  const auto serve_next_now = [&] { next++->shares = {{last_moment(), 1}}; };

  operations.push_back({Kind::start, grid.times[0] - age, grid.times[0] - age});
  if (age > 0)
    add_growth_from_seeds();
  add_moment(grid.times[0]);
  if (next != outputs.end() && next->time <= grid.times[0])
    serve_next_now();

  for (std::size_t n = 0; n < grid.n_steps(); ++n) {
    const double start = grid.times[n], end = grid.times[n + 1];
    if (const unsigned count = count_surgeries(start); count > moments.back().n_surgeries) {
      add_surgery(start, count);
      while (next_is_before(end - grid.tolerance) && next->follows_surgery)
        serve_next_now();
    }
    const std::size_t at_start = last_moment();
    while (next_is_before(end - grid.tolerance) && has_dose_within(start, end)) {
      add_side_step(start, next->time);
      serve_next_now();
    }
    add_step(start, end, false);
    const std::size_t on_arrival = last_moment() - (restarts_at(end) ? 1 : 0);
    for (; next_is_before(end - grid.tolerance); ++next) {
      const double early = (end - next->time) / (end - start);
      next->shares = {{at_start, early}, {on_arrival, 1 - early}};
    }
    while (next_is_before(end + grid.tolerance))
      serve_next_now();
  }
}

bool Scenario::acts_within(const Dose &dose, double start, double end) const
{
  const bool at_end = plan.response.sampling == Response::Sampling::step_end;
  const double nudged = dose.time + (at_end ? -grid.tolerance : grid.tolerance);
  return start <= nudged && nudged < end;
}

std::vector<std::size_t> Scenario::fractions_within(double start, double end) const
{
  std::vector<std::size_t> fractions;
  for (std::size_t d = 0; d < plan.radiotherapy.size(); ++d)
    if (acts_within(plan.radiotherapy[d], start, end))
      fractions.push_back(d);
  return fractions;
}

bool Scenario::has_dose_within(double start, double end) const
{
  const auto begins_within = [&](const Dose &dose) {
    return acts_within(dose, start, end) || std::abs(dose.time - start) <= grid.tolerance;
  };
  return !fractions_within(start, end).empty() ||
         std::any_of(plan.chemotherapy.begin(), plan.chemotherapy.end(), begins_within);
}

double Scenario::drug_weight(const Dose &dose, const Operation &operation) const
{
  const double start = operation.start, end = operation.end,
               clearance = plan.response.clearance_rate;
  const DrugPart part = operation.effect.drug_part;
  if (part == DrugPart::none || dose.time > end + grid.tolerance)
    return 0;
  const auto rate_at = [&](double t) {
    return plan.response.efficacy * std::exp(-clearance * std::max(t - dose.time, 0.0));
  };
  const double from = std::max(start, dose.time), length = std::max(end - from, 0.0);
  const double integral = rate_at(from) * length * mean_decay(clearance * length);
  if (part == DrugPart::during)
    return plan.response.sampling == Response::Sampling::step_end ? rate_at(end)
                                                                  : integral / (end - start);
  // Splitting the exact effect between the step's ends keeps its centre in time.
  const double late = decay_centre(clearance * length);
  return (part == DrugPart::after ? late : 1 - late) * integral;
}

void Scenario::add_moment(double time)
{
  operations.push_back({Kind::observe, time, time, {}, {}, moments.size()});
  moments.push_back(course.empty() ? Moment{time, 0, 0}
                                   : Moment{time, course.back(), moments.back().n_surgeries});
  course.push_back(last_moment());
}

bool Scenario::restarts_at(double time) const
{
  return restart && std::abs(restart->time - time) <= grid.tolerance;
}

unsigned Scenario::count_surgeries(double time) const
{
  return std::upper_bound(surgery_times.begin(), surgery_times.end(), time + grid.tolerance) -
         surgery_times.begin();
}

std::size_t Scenario::moment_after_surgery(unsigned surgery) const
{
  const auto precedes = [&](const Moment &moment) { return moment.n_surgeries <= surgery; };
  return std::partition_point(moments.begin(), moments.end(), precedes) - moments.begin();
}

void Scenario::add_surgery(double time, unsigned count)
{
  operations.push_back({Kind::surgery, time, time});
  operations.back().n_surgeries = count;
  add_moment(time);
  moments.back().n_surgeries = count;
  end_of_treatment = time;
  moment_after_treatment = last_moment();
}

// As after day 0, the steps end at the multiples of the Time step.
void Scenario::add_growth_from_seeds()
{
  constexpr double most_steps = 1e6;
  const double count = std::ceil((age - grid.tolerance) / grid.time_step);
  if (count > most_steps)
    throw InputError("Time/Time step", format("the Age would take {:.3g} steps", count),
                     "Choose a step that needs at most a million");
  for (auto n = static_cast<int>(count); n > 0; --n)
    for (Operation &solve : passage(std::max(-n * grid.time_step, -age), (1 - n) * grid.time_step))
      operations.push_back(std::move(solve));
}

double Scenario::time_of_coefficients(double end) const
{
  const auto jump =
      std::lower_bound(jump_times.begin(), jump_times.end(), end - 2 * grid.tolerance);
  // At the very last instant, round-off would decide a formula such as (t - 3) / abs(t - 3).
  const double margin = 0.01 * grid.tolerance;
  return jump == jump_times.end() ? end : std::min(end, *jump - margin);
}

std::vector<Operation> Scenario::passage(double start, double end) const
{
  const auto with_drug = [&](Kind kind, DrugPart part) {
    Operation operation{kind, start, end, {{}, 0, part}};
    for (const Dose &dose : plan.chemotherapy)
      operation.effect.drug += dose.amount * drug_weight(dose, operation);
    return operation;
  };
  const bool is_treated = start >= 0;
  const bool splits_drug =
      is_treated && grid.scheme == Scheme::second_order && !plan.chemotherapy.empty();

  std::vector<Operation> list;
  if (splits_drug)
    list.push_back(with_drug(Kind::jump, DrugPart::before));
  Operation solve =
      with_drug(Kind::solve, is_treated && !splits_drug ? DrugPart::during : DrugPart::none);
  solve.n_surgeries = count_surgeries(start);
  if (is_treated && !plan.radiation_jumps(grid.scheme))
    solve.effect.fractions = fractions_within(start, end);
  // The stages of Equations have no death rate, so a jump before them takes its place.
  if (explicit_terms != ExplicitTerms::none)
    if (const Effect effect = std::exchange(solve.effect, {});
        !effect.fractions.empty() ||
        (effect.drug_part == DrugPart::during && !plan.chemotherapy.empty()))
      list.push_back({Kind::jump, start, end, effect});
  for (const Stage &stage : grid.stages_of(start, end, explicit_terms)) {
    solve.stage = stage;
    if (grid.scheme == Scheme::second_order && stage.time == end)
      solve.stage.time = time_of_coefficients(end);
    list.push_back(solve);
  }
  if (splits_drug)
    list.push_back(with_drug(Kind::jump, DrugPart::after));
  return list;
}

void Scenario::add_step(double start, double end, bool is_side_step)
{
  const std::vector<std::size_t> fractions = fractions_within(start, end);
  const bool jumps = !fractions.empty() && plan.radiation_jumps(grid.scheme);
  const bool jumps_first = jumps && plan.response.sampling == Response::Sampling::step_average;
  const std::size_t next_moment = moments.size();

  if (jumps_first) {
    operations.push_back({Kind::jump, start, end, {fractions}});
    add_moment(start);
  }
  for (Operation &operation : passage(start, end))
    operations.push_back(std::move(operation));
  const bool restarts = !is_side_step && restarts_at(end);
  if (restarts || (jumps && !jumps_first))
    add_moment(end);
  if (restarts)
    operations.push_back({Kind::restart, end, end});
  if (jumps && !jumps_first)
    operations.push_back({Kind::jump, start, end, {fractions}});
  add_moment(end);

  for (const std::size_t fraction : fractions)
    if (!is_side_step && plan.radiotherapy[fraction].amount > 0) {
      end_of_treatment = plan.radiotherapy[fraction].time;
      moment_after_treatment = jumps_first ? next_moment : last_moment();
    }
}

void Scenario::add_side_step(double start, double end)
{
  const std::size_t first_operation = operations.size(), length_of_course = course.size();
  operations.push_back({Kind::branch});
  add_step(start, end, true);
  operations.push_back({Kind::rejoin});
  for (std::size_t index = first_operation; index < operations.size(); ++index)
    operations[index].on_side_step = true;
  course.resize(length_of_course);
}

void Scenario::add_passages_in_turn(const Operation &of_step, const Halvings &halvings,
                                    std::vector<Operation> &list) const
{
  for (const unsigned count : std::set<unsigned>(halvings.begin(), halvings.end())) {
    LaneSet waiting;
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      waiting[lane] = halvings[lane] != count;
    const std::vector<double> times = grid.subdivide(of_step.start, of_step.end, count);
    for (std::size_t n = 1; n < times.size(); ++n)
      for (Operation &operation : passage(times[n - 1], times[n])) {
        operation.on_side_step = of_step.on_side_step;
        operation.waiting = waiting;
        list.push_back(std::move(operation));
      }
  }
}

// A dose that acts at an instant does so at the end of a step of any length, and needs no turns.
std::vector<Operation> Scenario::operations_with(const Halvings &halvings) const
{
  std::vector<Operation> list;
  const Operation *before = nullptr;
  for (const Operation &operation : operations) {
    if (!is_of_a_passage(operation))
      list.push_back(operation);
    else if (!before || !is_of_a_passage(*before) || before->start != operation.start)
      add_passages_in_turn(operation, halvings, list);
    before = &operation;
  }
  return list;
}

std::vector<double> Scenario::stage_times() const
{
  std::vector<double> times;
  for (const Operation &operation : operations)
    if (operation.kind == Kind::solve)
      times.push_back(operation.stage.time);
  return times.empty() ? grid.times : times;
}

std::size_t Scenario::moment_at(double time) const
{
  for (const std::size_t moment : course)
    if (std::abs(moments[moment].time - time) <= 2 * grid.tolerance)
      return moment;
  throw std::logic_error("No step ends at this time.");
}

std::vector<double> Scenario::output_times() const
{
  std::vector<double> times;
  for (const Output &output : outputs)
    times.push_back(output.time);
  return times;
}

Scenario Scenario::with_output_times(const std::vector<double> &times) const
{
  std::vector<Output> wanted;
  for (const double time : times)
    wanted.push_back({time});
  return {grid, events(), std::move(wanted)};
}

Scenario Scenario::with_only_end_time() const
{
  return with_output_times({grid.times.back()});
}

Scenario Scenario::with_treatment(TreatmentPlan treatment) const
{
  Events changed = events();
  changed.plan = std::move(treatment);
  TimeGrid fitting = grid.with_breaks(changed.breaks(grid.scheme));
  return {std::move(fitting), std::move(changed), outputs};
}

Scenario Scenario::with_time_settings(const TimeSettings &time) const
{
  std::vector<Output> kept;
  for (const Output &output : outputs)
    if (output.time < time.end_time - time.tolerance())
      kept.push_back(output);
  kept.push_back({time.end_time});
  return {time, events(), std::move(kept)};
}

Scenario Scenario::with_each_step_cut_in_two() const
{
  return {grid.halved(), events(), outputs};
}

Scenario Scenario::span(double start, double end, const Events &other_events) const
{
  TimeGrid part({end, grid.time_step, grid.scheme}, other_events.breaks(grid.scheme));
  std::vector<double> &times = part.times;
  times.erase(times.begin(), std::upper_bound(times.begin(), times.end(), start + grid.tolerance));
  times.insert(times.begin(), start);
  return {part, other_events, {Output{times.back()}}};
}

Scenario Scenario::until(double time) const
{
  TimeGrid shorter = grid;
  shorter.times.erase(
      std::upper_bound(shorter.times.begin(), shorter.times.end(), time + 2 * grid.tolerance),
      shorter.times.end());
  Events unbroken = events();
  unbroken.restart.reset();
  return {shorter, std::move(unbroken), {Output{shorter.times.back()}}};
}
} // namespace oncoqmc
