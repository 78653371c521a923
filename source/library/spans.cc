#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/library/spans.h>
#include <oncoqmc/model/time_jumps.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Numbers = std::vector<double>;

void require_within(const std::string &name, const Numbers &values, double low, double high,
                    const std::string &remedy)
{
  for (std::size_t i = 0; i < values.size(); ++i)
    if (!(values[i] >= low && values[i] <= high))
      throw InputError(name, format("entry {} is {}", i, values[i]), remedy);
}

void require_count(const std::string &name, const Numbers &values, std::size_t count,
                   const std::string &what)
{
  if (!values.empty() && values.size() != count)
    throw InputError(name, format("it has {} numbers", values.size()),
                     format("Give {}: one for each {}", count, what));
}

void check_doses(const std::string &name, const std::optional<Leg::Doses> &doses)
{
  constexpr double largest = 1e3;
  for (const auto &[day, amount] : doses.value_or(Leg::Doses())) {
    require_day(name, day);
    if (!(amount >= 0 && amount <= largest))
      throw InputError(name, format("that of day {:g} is {}", day, amount),
                       format("Give amounts from 0 to {:g}", largest));
  }
}

std::vector<Dose> in_order_of_time(Leg::Doses pairs)
{
  std::sort(pairs.begin(), pairs.end());
  std::vector<Dose> doses;
  for (const auto &[day, amount] : pairs)
    doses.push_back({day, amount});
  return doses;
}

/// From values at all vertices of the whole mesh.
NodalValues on_part(const double *whole, const MeshPart &part)
{
  Numbers values;
  for (const Index vertex : part.global_vertex)
    values.push_back(whole[vertex]);
  return NodalValues(std::move(values));
}

GivenValues given_values(const Leg &leg, const Discretization &discretization)
{
  const MeshPart &part = discretization.part();
  GivenValues given;
  const std::array coefficients = {&leg.diffusion, &leg.proliferation};
  for (unsigned field = 0; field < n_fields; ++field)
    if (const Numbers &values = *coefficients[field]; !values.empty())
      for (const Index vertex : part.global_vertex)
        given.coefficients[field].push_back(Lanes::all(values[vertex]));
  for (std::size_t first = 0; first < leg.initial.size();
       first += discretization.figures.n_vertices)
    given.state.push_back(on_part(&leg.initial[first], part).map(Lanes::all));
  return given;
}

/// A list of other days than the file's is meant for this leg, so it should all act there.
void warn_of_idle_doses(const Scenario &scenario, const std::vector<Dose> &of_file)
{
  const std::vector<Dose> &doses = scenario.plan.radiotherapy;
  const auto have_one_day = [](const Dose &a, const Dose &b) { return a.time == b.time; };
  if (std::equal(doses.begin(), doses.end(), of_file.begin(), of_file.end(), have_one_day))
    return;
  const double start = scenario.grid.times.front(), end = scenario.grid.times.back();
  const bool acts_at_end = scenario.plan.response.sampling == Response::Sampling::step_end;
  for (const Dose &dose : doses)
    if (dose.amount > 0 && !scenario.acts_within(dose, start, end))
      return logging::warn(format(
          "The dose of day {:g} does not act in a solve from day {:g} to {:g}, which has "
          "the doses of its {} and not those of its {}.",
          dose.time, start, end, acts_at_end ? "end" : "start", acts_at_end ? "start" : "end"));
}

/// Those of the study, whose coefficients' jumps are known only up to its own end.
Events events_until(double end, const StudyInputs &inputs)
{
  Events events = static_cast<const Events &>(inputs.scenario);
  if (end > inputs.settings.time.end_time)
    inputs.groups().run([&] {
      const logging::Silence quiet;
      events.jump_times = find_jumps(inputs.settings.model, inputs.settings.time, end,
                                     inputs.discretization->part());
    });
  return events;
}
} // namespace

void require_day(const std::string &name, double day)
{
  constexpr double last = 1e5;
  if (!(day >= 0 && day <= last))
    throw InputError(name, format("the day {} is not allowed", day),
                     format("Give days from 0 to {:g}", last));
}

void check_leg(const Leg &leg, const StudyInputs &inputs)
{
  const double end = leg.end.value_or(inputs.settings.time.end_time);
  require_day("start", leg.start);
  require_day("end", end);
  if (end < leg.start)
    throw InputError("end", format("day {:g} precedes the start, day {:g}", end, leg.start),
                     "Give a later one");
  require_count("y", leg.y, inputs.settings.prior.list_terms().size(), "of the model's names");
  check_doses("doses", leg.radiotherapy);
  check_doses("drugs", leg.chemotherapy);

  constexpr double huge = 1e30;
  const std::size_t n_vertices = inputs.discretization->figures.n_vertices;
  for (const auto &[name, values] : {std::pair("diffusion", &leg.diffusion),
                                     {"proliferation", &leg.proliferation},
                                     {"dose_map", &leg.dose_map}}) {
    require_count(name, *values, n_vertices, "vertex");
    require_within(name, *values, 0, huge, "Give finite numbers of at least 0");
  }

  if (const Equations *equations = inputs.model->equations.get()) {
    require_count("initial", leg.initial, equations->n_species() * n_vertices,
                  "vertex, for each species in turn");
    require_within("initial", leg.initial, -huge, huge, "Give finite numbers");
  } else {
    constexpr double overshoot = 0.05; // The state from an earlier leg may have some.
    require_count("initial", leg.initial, n_vertices, "vertex");
    require_within("initial", leg.initial, -overshoot, 1 + overshoot, "Give fractions from 0 to 1");
  }
  if (leg.start > 0 && leg.initial.empty() && inputs.model->initial_condition.seeds)
    throw InputError("start", "a tumour that grows from seeds has no state to start from later",
                     "Give the initial state, such as the result of a solve up to that day");
}

std::vector<double> list_numbers(const Leg &leg)
{
  constexpr double absent = -1; // It is no day and no count.
  Numbers numbers = {leg.start, leg.end.value_or(absent)};
  for (const Numbers *values : {&leg.diffusion, &leg.proliferation, &leg.initial, &leg.dose_map}) {
    numbers.push_back(static_cast<double>(values->size()));
    numbers.insert(numbers.end(), values->begin(), values->end());
  }
  for (const std::optional<Leg::Doses> *doses : {&leg.radiotherapy, &leg.chemotherapy}) {
    const Leg::Doses list = doses->value_or(Leg::Doses());
    numbers.push_back(*doses ? static_cast<double>(list.size()) : absent);
    for (const auto &[day, amount] : list)
      numbers.insert(numbers.end(), {day, amount});
  }
  return numbers;
}

Scenario scenario_through(const std::vector<double> &times, const StudyInputs &inputs)
{
  // It goes to the end of a step, so that the states are those of the whole course.
  const std::vector<double> &grid = inputs.scenario.grid.times;
  const auto next =
      std::lower_bound(grid.begin(), grid.end(), times.back() - inputs.scenario.grid.tolerance);
  const double end = next == grid.end() ? times.back() : *next;
  Scenario scenario =
      inputs.scenario.span(0, end, events_until(end, inputs)).with_output_times(times);
  if (end > grid.back())
    inputs.check(scenario, inputs.settings.prior);
  return scenario;
}

Scenario scenario_of_leg(const Leg &leg, const StudyInputs &inputs)
{
  const double end = leg.end.value_or(inputs.settings.time.end_time);
  Events events = events_until(end, inputs);
  events.given = std::make_shared<GivenValues>(given_values(leg, *inputs.discretization));
  if (!leg.initial.empty())
    events.age = 0;
  TreatmentPlan &plan = events.plan;
  if (leg.radiotherapy)
    plan.radiotherapy = in_order_of_time(*leg.radiotherapy);
  if (leg.chemotherapy)
    plan.chemotherapy = in_order_of_time(*leg.chemotherapy);
  if (!leg.dose_map.empty()) {
    plan.dose_map = on_part(leg.dose_map.data(), inputs.discretization->part());
    plan.later_map.reset();
  }
  Scenario scenario = inputs.scenario.span(leg.start, end, events);
  warn_of_idle_doses(scenario, inputs.scenario.plan.radiotherapy);
  if (leg.radiotherapy && leg.dose_map.empty() && !inputs.settings.treatment.course_dose.empty())
    logging::warn("The doses are multiplied by the map from Radiotherapy/Course dose, as the "
                  "file's own are. To have them in Gy everywhere, also give dose_map = 1.");
  if (end > inputs.settings.time.end_time)
    inputs.check(scenario, inputs.settings.prior);
  return scenario;
}
} // namespace oncoqmc
