// What may change in a plan. plan_protections.cc finds its limits, and plan_limits.cc applies them.
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/sphere.h>
#include <oncoqmc/model/course_figures.h>
#include <oncoqmc/planning/plan_space.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr const char *variables_key = "Optimization/Variables";

Freedom read_freedom(const std::string &variables)
{
  Freedom freedom;
  for (const std::string &name : split(fold(variables), ','))
    if (name == "doses")
      freedom.doses = true;
    else if (name == "dose map")
      freedom.map = true;
    else if (name == "chemotherapy")
      freedom.drugs = true;
    else
      throw InputError(variables_key, quote(name) + " is no variable",
                       "List any of doses, dose map and chemotherapy");
  return freedom;
}

/// No dose may change that has had an effect on a fitted scan.
double first_free_day(const StudyInputs &inputs)
{
  const double asked = inputs.settings.optimization.from_day;
  if (!inputs.scans)
    return asked;
  double last_scan = inputs.scans->last_fitted().time;
  // Sampled at a step's end, a dose at the time of the scan has acted on it.
  if (inputs.scenario.plan.response.sampling == Response::Sampling::step_end)
    last_scan += 2 * inputs.scenario.grid.tolerance;
  return std::max(asked, last_scan);
}

// Doses that act after the end time stay too: the objective would take them away for nothing.

Sessions radiation_to_come(const Scenario &scenario, double from_day)
{
  return {scenario.plan.radiotherapy, length_of_a_session, [&](const Dose &dose) {
            return dose.time >= from_day &&
                   scenario.acts_within(dose, 0, scenario.grid.times.back());
          }};
}

Sessions drug_to_come(const Scenario &scenario, double from_day)
{
  return {scenario.plan.chemotherapy, length_of_a_session, [&](const Dose &dose) {
            return dose.time >= from_day && dose.time < scenario.grid.times.back();
          }};
}
} // namespace

PlanSpace::PlanSpace(const StudyInputs &inputs)
    : inputs(inputs), settings(inputs.settings.optimization), given(inputs.scenario.plan),
      freedom(read_freedom(settings.variables)), from_day(first_free_day(inputs)),
      radiation(radiation_to_come(inputs.scenario, from_day)),
      drug(drug_to_come(inputs.scenario, from_day)), maps(inputs, settings.smoothing_length),
      dose_grid(inputs.scan.value_or(ScanGrid{maps.grid, {}}))
{
  given_peak = peak(map_to_come(given));
  check_variables();
  find_protections();
  given_bed = bed_of(given);
  bed_room = bed_to_come(given_design()).value;
  spent_bed = given_bed - bed_room;
}

void PlanSpace::check_variables() const
{
  constexpr std::size_t most_doses = 500, most_knots = 100'000;
  if (freedom.map && is_sphere(inputs.discretization->figures))
    throw InputError(variables_key, "a free dose map is an image, and the sphere takes no image",
                     "Optimise the doses, or use a Mesh/File");
  const bool lacks_radiation =
      freedom.radiation() && given_peak * sum_of(radiation.given_totals) == 0;
  const bool lacks_drug = freedom.drugs && sum_of(drug.given_totals) == 0;
  if (lacks_radiation || lacks_drug || !(freedom.radiation() || freedom.drugs))
    throw InputError(
        variables_key,
        format("for one of these, no dose lies between day {:g} and the End time", from_day),
        "Give a plan with doses to come, or change the Variables or the From day");
  if (radiation.size() + drug.size() > most_doses || (freedom.map && maps.size() > most_knots))
    throw InputError(variables_key,
                     format("there are more than {} doses or {} knots", most_doses, most_knots),
                     "Raise the From day or the Smoothing length");
  if (!freedom.radiation())
    return;

  // A plan has two maps at most, and the fractions to come must share one.
  const std::size_t first = radiation.first_dose(), last = radiation.last_dose();
  const bool boost_starts_among_them = given.has_later_map(first) != given.has_later_map(last);
  const bool boost_has_started = first > 0 && given.has_later_map(first - 1);
  if (boost_starts_among_them || (freedom.map && boost_has_started))
    throw InputError("Radiotherapy/Later day",
                     "the map would change twice, or among the doses to optimise",
                     "Set Optimization/From day to the Later day");
  if (freedom.map && last + 1 < given.radiotherapy.size())
    throw InputError("Time/End time",
                     "the course goes on after it, and the map would serve those fractions too",
                     "Set a later End time");
  if (given.response.application == Response::Application::rate)
    logging::warn(
        "With Radiotherapy/Application = rate, a large dose kills less than the linear-quadratic "
        "model says, so the plan is biased to small, even doses. Set surviving fraction.");
}

const NodalValues &PlanSpace::map_to_come(const TreatmentPlan &plan) const
{
  return radiation.empty() ? plan.dose_map : plan.map_of(radiation.first_dose());
}

TreatmentPlan PlanSpace::without_doses_to_come(TreatmentPlan plan) const
{
  radiation.set_totals(Vector(radiation.size()), plan.radiotherapy);
  return plan;
}

double PlanSpace::peak(const NodalValues &values) const
{
  return peak_of(values, inputs.discretization->part().comm);
}

Design PlanSpace::given_design() const
{
  return {radiation.given_totals, drug.given_totals, {}};
}

// Each knot gets the mean of the given map over the tissue that it reaches.
Design PlanSpace::with_free_map(Design design) const
{
  const Vector &masses = inputs.discretization->masses();
  const Vector weights = maps.from_vertices(masses);
  design.knots = maps.from_vertices((NodalValues(masses) * map_to_come(given)).list(masses.size()));
  for (std::size_t knot = 0; knot < weights.size(); ++knot)
    design.knots[knot] /= weights[knot];
  return design;
}

Design PlanSpace::with_given_peak(Design design) const
{
  if (!design.has_free_map() || !freedom.doses)
    return design;
  if (const double ratio = peak(map(design)) / given_peak; ratio > 0) {
    design.doses = times(ratio, design.doses);
    design.knots = times(1 / ratio, design.knots);
  }
  return design;
}

NodalValues PlanSpace::map(const Design &design) const
{
  return design.has_free_map() ? NodalValues(maps.to_vertices(design.knots)) : map_to_come(given);
}

TreatmentPlan PlanSpace::plan(const Design &design, TreatmentPlan given_there,
                              const MapSpace &maps_there) const
{
  TreatmentPlan result = std::move(given_there);
  radiation.set_totals(design.doses, result.radiotherapy);
  drug.set_totals(design.drugs, result.chemotherapy);
  if (design.has_free_map())
    result.later_map = {given.radiotherapy[radiation.first_dose()].time,
                        NodalValues(maps_there.to_vertices(design.knots))};
  return result;
}
} // namespace oncoqmc
