#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/planning/plan_space.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
constexpr std::size_t most_doses = 500, most_knots = 100'000;

double sum(const Vector &values)
{
  return std::accumulate(values.begin(), values.end(), 0.0);
}

double largest(const Vector &values)
{
  return values.empty() ? 0 : *std::max_element(values.begin(), values.end());
}
} // namespace

PlanSpace::PlanSpace(const StudyInputs &inputs)
    : inputs(inputs), settings(inputs.settings.optimization), given(inputs.scenario.plan),
      from_day(settings.from_day), maps(inputs, settings.smoothing_length)
{
  const Scenario &scenario = inputs.scenario;
  const double tolerance = scenario.grid.tolerance, end = scenario.grid.times.back();
  if (inputs.scans) // Sampled at a step's end, a dose at the time of the scan has acted on it.
    from_day =
        std::max(from_day,
                 inputs.scans->last_fitted().time +
                     (given.response.sampling == Response::Sampling::step_end ? 2 * tolerance : 0));
  // Doses that act after the end time stay too: the objective would take them away for nothing.
  for (std::size_t d = 0; d < given.radiotherapy.size(); ++d)
    if (given.radiotherapy[d].time >= from_day &&
        scenario.acts_within(given.radiotherapy[d], 0, end))
      fractions.push_back(d);
  for (std::size_t d = 0; d < given.chemotherapy.size(); ++d)
    if (const Dose &dose = given.chemotherapy[d]; dose.time >= from_day && dose.time < end) {
      drug_doses.push_back(d);
      drug_total += dose.amount;
    }
  for (const Dose &dose : given.chemotherapy)
    drug_peak = std::max(drug_peak, dose.amount);
  read_variables();
  read_protection();
  given_bed = bed(given);
  Design untreated = start();
  untreated.doses.assign(fractions.size(), 0);
  spent_bed = bed(plan(untreated));
}

void PlanSpace::read_variables()
{
  constexpr const char *key = "Optimization/Variables";
  for (const std::string &name : split(fold(settings.variables), ',')) {
    if (!is_one_of(name, "doses, dose map, chemotherapy"))
      throw InputError(key, quote(name) + " is no variable",
                       "List any of doses, dose map and chemotherapy");
    (name == "doses" ? varies_doses : name == "dose map" ? varies_map : varies_drugs) = true;
  }
  const bool varies_radiation = varies_doses || varies_map;
  const auto is_positive = [&](std::size_t d) { return given.radiotherapy[d].amount > 0; };
  if ((varies_radiation && std::none_of(fractions.begin(), fractions.end(), is_positive)) ||
      (varies_drugs && drug_total == 0) || !(varies_radiation || varies_drugs))
    throw InputError(
        key, format("for one of these, no dose lies between day {:g} and the End time", from_day),
        "Give a plan with doses to come, or change the Variables or the From day");
  if (fractions.size() + drug_doses.size() > most_doses || (varies_map && maps.size() > most_knots))
    throw InputError(key,
                     format("there are more than {} doses or {} knots", most_doses, most_knots),
                     "Raise the From day or the Smoothing length");
  if (varies_radiation && given.later_map &&
      (given.has_later_map(fractions[0]) != given.has_later_map(fractions.back()) ||
       (varies_map && fractions[0] > 0 && given.has_later_map(fractions[0] - 1))))
    throw InputError("Radiotherapy/Later day",
                     "the map would change twice, or among the doses to optimise",
                     "Set Optimization/From day to the Later day");
  if (varies_map && fractions.back() + 1 < given.radiotherapy.size())
    throw InputError("Time/End time",
                     "the course goes on after it, and the map would serve those fractions too",
                     "Set a later End time");
  if (varies_radiation && given.response.application == Response::Application::rate)
    logging::warn(
        "With Radiotherapy/Application = rate, a large dose kills less than the linear-quadratic "
        "model says, so the plan is biased to small, even doses. Set surviving fraction.");
}

void PlanSpace::read_protection()
{
  constexpr const char *key = "Optimization/Protected tissues";
  const Mesh &mesh = inputs.discretization->part().mesh;
  TreatmentPlan fixed = given;
  for (const std::size_t d : varies_doses || varies_map ? fractions : std::vector<std::size_t>())
    fixed.radiotherapy[d].amount = 0;
  const NodalValues spent = fixed.course_dose();
  for (const auto &[tissue, limit] : parse_value_table(settings.protected_tissues, key)) {
    const std::vector<int> tags = mesh.find_tags(tissue, key);
    Vector room(mesh.vertices.size(), HUGE_VAL);
    for (const Cell &cell : mesh.cells)
      for (const Index vertex : cell)
        if (std::count(tags.begin(), tags.end(), cell.tag) > 0)
          room[vertex] = limit - spent[vertex];
    if (const double excess = peak(NodalValues(-1) * NodalValues(room)); excess > 1e-9 * limit)
      throw InputError(
          key,
          format(
              "no plan can keep {} within {:g} Gy: the doses that cannot change give it {:.4g} Gy",
              quote(tissue), limit, limit + excess),
          "Raise the limit, or let more doses change");
    protections.push_back({tissue, std::move(room)});
  }
}

double PlanSpace::peak(const NodalValues &values) const
{
  return reduce(values.range().second, MPI_MAX, inputs.discretization->part().comm);
}

NodalValues PlanSpace::map(const Design &design) const
{
  return varies_map          ? NodalValues(maps.to_vertices(design.knots))
         : fractions.empty() ? given.dose_map
                             : given.map_of(fractions[0]);
}

TreatmentPlan PlanSpace::plan(const Design &design) const
{
  TreatmentPlan result = given;
  for (std::size_t k = 0; k < fractions.size(); ++k)
    result.radiotherapy[fractions[k]].amount = design.doses[k];
  for (std::size_t k = 0; k < drug_doses.size(); ++k)
    result.chemotherapy[drug_doses[k]].amount = design.drugs[k];
  if (varies_map)
    result.later_map = {given.radiotherapy[fractions[0]].time, map(design)};
  return result;
}

Design PlanSpace::start() const
{
  Design design;
  for (const std::size_t d : fractions)
    design.doses.push_back(given.radiotherapy[d].amount);
  for (const std::size_t d : drug_doses)
    design.drugs.push_back(given.chemotherapy[d].amount);
  if (varies_map) {
    Vector weighted = inputs.discretization->masses();
    const Vector weights = maps.from_vertices(weighted);
    for (std::size_t i = 0; i < weighted.size(); ++i)
      weighted[i] *= given.map_of(fractions[0])[i];
    design.knots = maps.from_vertices(weighted);
    std::transform(design.knots.begin(), design.knots.end(), weights.begin(), design.knots.begin(),
                   std::divides());
  }
  return design;
}

Design PlanSpace::scaled(Design design, double factor) const
{
  for (double &value : varies_doses ? design.doses : design.knots)
    value *= factor;
  return design;
}

Design PlanSpace::within_limits(Design design) const
{
  for (double &amount : design.drugs)
    amount = std::clamp(amount, 0.0, drug_peak);
  if (const double total = sum(design.drugs); total > drug_total * (1 + 1e-14))
    design.drugs = plus(Vector(design.drugs.size()), drug_total / total, design.drugs);
  if (!varies_doses && !varies_map)
    return design;
  if (varies_map) {
    const Vector limits = knot_limits(design);
    std::transform(design.knots.begin(), design.knots.end(), limits.begin(), design.knots.begin(),
                   [](double value, double most) { return std::clamp(value, 0.0, most); });
  }
  const NodalValues own_map = map(design);
  const auto [most_each, most_in_all] = dose_limits(own_map);
  for (double &dose : design.doses)
    dose = varies_doses ? std::clamp(dose, 0.0, most_each) : dose;
  // The BED is quadratic in the factor.
  const auto [linear, quadratic] = bed_rates(own_map);
  const double b = linear * sum(design.doses), a = quadratic * inner(design.doses, design.doses),
               room = given_bed - spent_bed;
  const double factor = b > 0 ? std::min({1.0, most_in_all / sum(design.doses),
                                          2 * room / (b + std::sqrt(b * b + 4 * a * room))})
                              : 1;
  return scaled(std::move(design), factor);
}

PlanSpace::BedRates PlanSpace::bed_rates(const NodalValues &own_map) const
{
  if (!varies_map)
    return {peak(own_map), std::pow(peak(own_map), 2) / settings.alpha_over_beta};
  const Discretization &discretization = *inputs.discretization;
  Vector moments(2);
  for (std::size_t i = 0; i < discretization.masses().size(); ++i) {
    moments[0] += discretization.masses()[i] * own_map[i];
    moments[1] += discretization.masses()[i] * own_map[i] * own_map[i];
  }
  reduce(moments, MPI_SUM, discretization.part().comm);
  return {moments[0] / discretization.figures.measure,
          moments[1] / discretization.figures.measure / settings.alpha_over_beta};
}

double PlanSpace::bed(const TreatmentPlan &plan) const
{
  const std::array rates = {bed_rates(plan.dose_map),
                            bed_rates(plan.later_map ? plan.later_map->values : plan.dose_map)};
  double total = 0;
  for (std::size_t d = 0; d < plan.radiotherapy.size(); ++d) {
    const auto [linear, quadratic] = rates[plan.has_later_map(d) ? 1 : 0];
    total += (linear + quadratic * plan.radiotherapy[d].amount) * plan.radiotherapy[d].amount;
  }
  return total;
}

std::pair<double, Vector> PlanSpace::bed_by_knots(const Design &design) const
{
  const NodalValues own_map = map(design);
  const double total = sum(design.doses), squares = inner(design.doses, design.doses);
  Vector slopes = inputs.discretization->masses();
  for (std::size_t i = 0; i < slopes.size(); ++i)
    slopes[i] *= (total + 2 * squares * own_map[i] / settings.alpha_over_beta) /
                 inputs.discretization->figures.measure;
  const auto [linear, quadratic] = bed_rates(own_map);
  return {spent_bed + linear * total + quadratic * squares, maps.from_vertices(slopes)};
}

std::pair<double, double> PlanSpace::dose_limits(const NodalValues &own_map) const
{
  double per_gray = 0; // The largest share of its room that a vertex spends on a dose of 1.
  for (const Protection &protection : protections)
    per_gray = std::max(
        per_gray, peak(own_map.combine(NodalValues(protection.room), [](double value, double room) {
          return value > 0 ? value / std::max(room, 0.0) : 0;
        })));
  return {settings.largest_dose / std::max(peak(own_map), 1e-3), 1 / per_gray};
}

Vector PlanSpace::knot_limits(const Design &design) const
{
  Vector limits(maps.size(), settings.largest_dose / std::max(largest(design.doses), 1e-3));
  for (const Protection &protection : protections) {
    Vector inside;
    for (const double room : protection.room)
      inside.push_back(std::isfinite(room) ? 1 : 0);
    const Vector reach = maps.from_vertices(inside);
    const double least_room = std::max(-peak(NodalValues(-1) * NodalValues(protection.room)), 0.0);
    for (std::size_t k = 0; k < limits.size(); ++k)
      limits[k] = reach[k] > 0 ? std::min(limits[k], least_room / std::max(sum(design.doses), 1e-3))
                               : limits[k];
  }
  return limits;
}

std::vector<std::string> PlanSpace::binding_limits(const Design &design) const
{
  constexpr double nearly = 0.995;
  std::vector<std::string> phrases;
  const NodalValues own_map = map(design);
  if ((varies_doses || varies_map) && bed(plan(design)) >= nearly * given_bed)
    phrases.push_back(
        format("the {}BED of the given plan, {:.4g} Gy", varies_map ? "mean " : "", given_bed));
  if ((varies_doses || varies_map) &&
      peak(own_map) * largest(design.doses) >= nearly * settings.largest_dose)
    phrases.push_back(format("the largest dose, {:g} Gy", settings.largest_dose));
  for (const Protection &protection : protections)
    if (peak(own_map.combine(NodalValues(protection.room), [&](double value, double room) {
          return value * sum(design.doses) - nearly * room;
        })) >= 0)
      phrases.push_back("the limit of the tissue " + quote(protection.tissue));
  if (varies_drugs && sum(design.drugs) >= nearly * drug_total)
    phrases.emplace_back("the total of the chemotherapy");
  if (varies_drugs && largest(design.drugs) >= nearly * drug_peak)
    phrases.emplace_back("the peak of the chemotherapy");
  return phrases;
}
} // namespace oncoqmc
