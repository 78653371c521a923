#include <oncoqmc/base/expression.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti.h>
#include <oncoqmc/model/treatment.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Therapy = TreatmentSettings::Therapy;

void declare_therapy(ParameterTable &table, Therapy &therapy, const std::string &amount,
                     const std::string &unit)
{
  table.add_text("Times", therapy.times, "days and ranges, or nothing", "days",
                 "When doses are given, as in 0, 2.5, 7 to 11, 14 to 41 on Mon-Fri, 70 to 180 "
                 "every 28.");
  table.add(amount, therapy.amounts, {0, 1e6}, unit, "One value, or one for each time.");
  table.add_path(amount + " map", therapy.map, ParameterTable::PathKind::input_file,
                 "a function of x, y, z, or a NIfTI file", "Multiplies each dose.", has_nifti_name);
}

void add_listed_doses(std::vector<Dose> &doses, const Therapy &therapy, const std::string &section,
                      const std::string &amount, std::optional<Date> start)
{
  const std::vector<double> times = parse_times(therapy.times, section + "/Times", start);
  if (!times.empty() && !doses.empty())
    throw InputError(section + "/Times", "the schedule file gives this therapy too",
                     "List each therapy in one place only");
  if (!times.empty() && therapy.amounts.size() != 1 && therapy.amounts.size() != times.size())
    throw InputError(
        section + "/" + amount,
        format("there are {} values for {} times", therapy.amounts.size(), times.size()),
        "Give one value, or one for each time; decimals take a point");
  for (std::size_t i = 0; i < times.size(); ++i)
    doses.push_back({times[i], therapy.amounts[therapy.amounts.size() == 1 ? 0 : i]});

  std::sort(doses.begin(), doses.end(), [](const Dose &a, const Dose &b) {
    return std::pair(a.time, a.amount) < std::pair(b.time, b.amount);
  });
  const auto twice = std::adjacent_find(
      doses.begin(), doses.end(), [](const Dose &a, const Dose &b) { return a.time == b.time; });
  if (twice != doses.end())
    logging::warn(format("{} has two doses on day {:g}; both are given.", section, twice->time));
}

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
} // namespace

void TreatmentSettings::declare(ParameterTable &table)
{
  table.section("Radiotherapy", [&] {
    declare_therapy(table, radiotherapy, "Dose", "Gy");
    table.add("Alpha", alpha, {0, 1e3}, "1/Gy", "The linear radiosensitivity.");
    table.add("Alpha over beta", alpha_over_beta, Bounds::positive(), "Gy",
              "The ratio of the linear to the quadratic radiosensitivity.");
    table.add_choice("Application", application, {"rate", "surviving fraction"},
                     "A dose that kills k acts as the rate k / dt for one step, as in the paper, "
                     "or multiplies u by 1 - k, which suits large doses.");
  });
  table.section("Chemotherapy", [&] {
    declare_therapy(table, chemotherapy, "Concentration", "");
    table.add("Efficacy", efficacy, {0, 1e6}, "1/day", "The death rate at unit concentration.");
    table.add("Clearance rate", clearance_rate, {0, 1e9}, "1/day",
              "How fast the drug decays. The default is a half-life of 1.8 hours.");
  });
  table.section("Schedule", [&] {
    table.add_path("File", schedule_file, ParameterTable::PathKind::input_file,
                   "a file, or nothing",
                   "A CSV file with the columns day or date, therapy and dose.");
    table.add_text("Start date", start_date, "a date such as 2026-03-02, or nothing", "",
                   "The date of day 0. Empty: the file's earliest date, or else a Monday.");
  });
}

void TreatmentSettings::declare_sampling(ParameterTable &table)
{
  table.add_choice("Treatment sampling", sampling, {"step average", "step end"},
                   "Implicit Euler takes the treatment's mean over a step, or its value at the "
                   "end. A dose between two steps goes to the later, or to the earlier one.");
}

Schedule TreatmentSettings::schedule() const
{
  Schedule result;
  if (!start_date.empty())
    result.start = parse_date(start_date, "Schedule/Start date");
  if (!schedule_file.empty())
    result = read_schedule(schedule_file, result.start);
  add_listed_doses(result.radiotherapy, radiotherapy, "Radiotherapy", "Dose", result.start);
  add_listed_doses(result.chemotherapy, chemotherapy, "Chemotherapy", "Concentration",
                   result.start);
  return result;
}

Treatment::Treatment(const TreatmentSettings &settings, const TimeSettings &time, const Mesh &mesh)
    : schedule(settings.schedule()), settings(settings), time(time)
{
  dose_map = read_map(settings.radiotherapy.map, "Radiotherapy/Dose map", mesh);
  concentration_map = read_map(settings.chemotherapy.map, "Chemotherapy/Concentration map", mesh);

  // A dose that acts at an instant needs a step to start or end there.
  const bool second_order = time.scheme == TimeSettings::Scheme::second_order;
  std::vector<double> breaks;
  if (second_order || settings.application == TreatmentSettings::Application::surviving_fraction)
    for (const Dose &dose : schedule.radiotherapy)
      breaks.push_back(dose.time);
  if (second_order)
    for (const Dose &dose : schedule.chemotherapy)
      breaks.push_back(dose.time);
  grid = make_time_grid(time, breaks);

  steps.resize(grid.size() - 1);
  for (const Dose &dose : schedule.radiotherapy)
    add_radiation(dose);
  for (const Dose &dose : schedule.chemotherapy)
    add_drug(dose);
}

NodalValues Treatment::read_map(const std::string &text, const std::string &parameter,
                                const Mesh &mesh)
{
  const auto require_nonnegative = [&](std::pair<double, double> range) {
    if (range.first < 0)
      throw InputError(parameter,
                       format("its values range from {:g} to {:g}", range.first, range.second),
                       "Give a map without negative values");
  };
  if (!has_nifti_name(text)) {
    NodalValues map = interpolate(Expression(text, parameter), mesh);
    require_nonnegative(map.range());
    return map;
  }
  const Image image = read_nifti(text);
  require_nonnegative(image.range());
  if (image.range().second > 10)
    logging::warn(format("{} reaches {:g}, and multiplies every dose. If it is a whole course, "
                         "give each dose as its share of that.",
                         text, image.range().second));
  if (!scan)
    scan = {image.grid, image.space_code};
  return interpolate(image, mesh);
}

void Treatment::add_radiation(const Dose &dose)
{
  const bool at_end = settings.sampling == TreatmentSettings::Sampling::step_end;
  const double nudged = dose.time + (at_end ? -time.tolerance() : time.tolerance());
  const std::size_t next = std::upper_bound(grid.begin(), grid.end(), nudged) - grid.begin();
  if (next == 0 && !steps.empty())
    logging::warn("With Treatment sampling = step end, radiotherapy on day 0 has no effect.");
  else if (next < grid.size() && next > 0)
    steps[next - 1].radiation_doses.push_back(dose.amount);
  else if (!steps.empty())
    logging::warn("Radiotherapy from the End time on has no effect.");
}

void Treatment::add_drug(const Dose &dose)
{
  const double clearance = settings.clearance_rate;
  if (!steps.empty() && dose.time > grid.back() + time.tolerance())
    logging::warn("Chemotherapy after the End time has no effect.");
  for (std::size_t n = 0; n < steps.size(); ++n) {
    const auto rate_at = [&](double t) {
      return settings.efficacy * dose.amount * std::exp(-clearance * std::max(t - dose.time, 0.0));
    };
    const double from = std::max(grid[n], dose.time), length = std::max(grid[n + 1] - from, 0.0);
    const double integral = rate_at(from) * length * mean_decay(clearance * length);
    if (time.scheme == TimeSettings::Scheme::second_order) {
      // Splitting the exact effect between the step's ends keeps its centre in time.
      const double late = decay_centre(clearance * length);
      steps[n].drug_before += (1 - late) * integral;
      steps[n].drug_after += late * integral;
    } else if (settings.sampling == TreatmentSettings::Sampling::step_average)
      steps[n].drug_rate += integral / (grid[n + 1] - grid[n]);
    else if (dose.time <= grid[n + 1] + time.tolerance())
      steps[n].drug_rate += rate_at(grid[n + 1]);
  }
}

StepTreatment Treatment::in_step(std::size_t n) const
{
  const Step &step = steps[n];
  const auto drug_survival = [&](double exposure) {
    return exposure > 0 ? concentration_map.map([&](double c) { return std::exp(-exposure * c); })
                        : NodalValues(1);
  };
  StepTreatment effect{drug_survival(step.drug_before),
                       step.drug_rate > 0 ? NodalValues(step.drug_rate) * concentration_map
                                          : NodalValues(0),
                       drug_survival(step.drug_after)};

  NodalValues killed(0), surviving(1);
  for (const double amount : step.radiation_doses) {
    const NodalValues survival = dose_map.map([&](double share) {
      const double z = amount * share;
      return std::exp(-settings.alpha * z * (1 + z / settings.alpha_over_beta));
    });
    killed = killed + survival.map([](double s) { return 1 - s; });
    surviving = surviving * survival;
  }
  if (step.radiation_doses.empty())
    return effect;

  NodalValues &instant =
      settings.sampling == TreatmentSettings::Sampling::step_end ? effect.after : effect.before;
  if (settings.application == TreatmentSettings::Application::surviving_fraction)
    instant = instant * surviving;
  else if (time.scheme == TimeSettings::Scheme::second_order) // The limit of implicit Euler.
    instant = instant * killed.map([](double k) { return 1 / (1 + k); });
  else
    effect.rate = effect.rate + killed * NodalValues(1 / (grid[n + 1] - grid[n]));
  return effect;
}
} // namespace oncoqmc
