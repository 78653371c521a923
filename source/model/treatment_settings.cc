#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/treatment_settings.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Therapy = TreatmentSettings::Therapy;

constexpr const char *course_key = "Radiotherapy/Course dose";

void declare_therapy(ParameterTable &table, Therapy &therapy, const std::string &amount,
                     const std::string &unit)
{
  table.add_text("Times", therapy.times, "days and ranges, or nothing", "days",
                 "When doses are given, as in 0, 2.5, 7 to 11, 14 to 41 on Mon-Fri, 70 to 180 "
                 "every 28.");
  table.last_affects(affects::forecast); // The fit knows the doses that these come to.
  table.add(amount, therapy.amounts, {0, 1e6}, unit, "One value, or one for each time.");
  table.last_affects(affects::forecast);
  table.add_text_or_file(amount + " map", therapy.map, "a function of x, y, z, or an image", "",
                         "Multiplies each dose.", is_image_file);
}

void add_listed_doses(std::vector<Dose> &doses, const Therapy &therapy, const std::string &section,
                      const std::string &amount, std::optional<Date> start, double divisor = 1)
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
    doses.push_back({times[i], therapy.amounts[therapy.amounts.size() == 1 ? 0 : i] / divisor});
  std::sort(doses.begin(), doses.end(), [](const Dose &a, const Dose &b) {
    return std::pair(a.time, a.amount) < std::pair(b.time, b.amount);
  });
}

void require_whole_course(const Image &image)
{
  if (!image.dose)
    return;
  const auto &[units, type, summation] = *image.dose;
  if (units != "GY" || type == "ERROR")
    throw InputError(
        course_key,
        format("{} holds no dose in Gy: its units are {}, its type {}", image.file, units, type),
        "Export the plan's dose in Gy, or use this file as a Dose map");
  if (!is_one_of(summation, "PLAN, MULTI_PLAN, PLAN_OVERVIEW, RECORD"))
    throw InputError(
        course_key,
        format("{} may not be a whole course: its summation type is {}", image.file, summation),
        "Export the dose of the whole plan; or use this file as a Dose map, with each "
        "Dose as its share");
}

NodalValues read_map(const std::string &text, const std::string &parameter,
                     const NodalValues &tumour, ImageTransfer &images)
{
  constexpr const char *remedy = "Give a map without negative values";
  NodalValues map;
  if (!names_image(text))
    collectively(images.part.comm, [&] {
      map = interpolate(Expression(text, parameter), images.part.mesh);
      if (const auto [low, high] = map.range(); low < 0)
        throw InputError(parameter, format("its values range from {:g} to {:g}", low, high),
                         remedy);
    });
  else {
    const Image image = images.read(text, [&](Image &read) {
      if (parameter == course_key)
        require_whole_course(read);
      clip_overshoots(read, HUGE_VAL, parameter, remedy);
    });
    if (image.dose && image.dose->type == "EFFECTIVE")
      logging::warn(text +
                    " holds a biologically effective dose; it is taken as the physical one.");
    map = images.to_vertices(image);
    const NodalValues gaps = images.gaps_of(image).combine(
        map, [](double gap, double value) { return gap > 0 || value == 0 ? 1.0 : 0.0; });
    const double share =
        images.integrate(gaps * tumour) / std::max(images.integrate(tumour), 1e-300);
    (share >= 0.05 ? logging::warn : logging::info)(
        format("{} ({}) leaves out {:.1f}% of the tumour on day 0: there it is 0, or has no voxel.",
               parameter, text, 100 * share));
  }
  if (reduce(map.range().second, MPI_MAX, images.part.comm) == 0)
    logging::warn(parameter + " is zero on the whole mesh.");
  return map;
}

/// Makes the map such that the doses times it add up to the course.
void share_course(const TreatmentSettings &settings, const NodalValues &tumour,
                  ImageTransfer &images, TreatmentPlan &plan)
{
  double total = 0;
  for (const Dose &dose : plan.radiotherapy)
    total += dose.amount;
  total = settings.prescription > 0 ? settings.prescription : total;
  if (settings.radiotherapy.map != "1")
    throw InputError(course_key, "a Dose map is set too", "Keep one of the two");
  if (total == 0)
    throw InputError(course_key, "there are no fractions to share it among",
                     "Set Radiotherapy/Times, or list them in the Schedule/File");
  const NodalValues course = read_map(settings.course_dose, course_key, tumour, images);
  plan.dose_map = course.map([&](double gray) { return gray / total; });

  // Fractions that are missing from a schedule would make each of the others too large.
  const double peak = reduce(course.range().second, MPI_MAX, images.part.comm);
  if (settings.radiotherapy.times.empty() && std::abs(std::log(peak / total)) > std::log(1.3))
    logging::warn(format("{} peaks at {:.4g} Gy, but the schedule adds up to {:.4g} Gy. The image "
                         "counts, and is shared among the {} fractions: check that all are listed.",
                         settings.course_dose, peak, total, plan.radiotherapy.size()));
}
} // namespace

void TreatmentSettings::declare_radiotherapy(ParameterTable &table)
{
  declare_therapy(table, radiotherapy, "Dose", "Gy");
  table.add_path(
      "Course dose", course_dose, ParameterTable::PathKind::input_file, "an image, or nothing",
      "The dose of the whole course in Gy. It is shared among the fractions: evenly, or in "
      "the ratio of their doses if those differ.");
  table.add("Prescription", prescription, Bounds::at_least(0), "Gy",
            "The sum of doses for which the Course dose was planned. 0: that of the fractions as "
            "they are listed.");
  table.last_affects(affects::forecast);
  table.add_text_or_file("Later dose map", later_map, "a function of x, y, z, an image, or nothing",
                         "",
                         "From the Later day on, this multiplies each dose instead, as for a "
                         "boost. It is always interpolated.",
                         is_image_file);
  table.last_affects(affects::forecast | affects::fit_after_boost);
  table.add("Later day", later_from, Bounds::at_least(0), "days",
            "When the Later dose map takes over.");
  table.last_affects(affects::forecast | affects::fit_after_boost);
  table.add("Alpha", response.alpha, {0, 1e3}, "1/Gy", "The linear radiosensitivity.");
  table.add("Alpha over beta", response.alpha_over_beta, Bounds::positive(), "Gy",
            "The ratio of the linear to the quadratic radiosensitivity.");
  table.add_choice("Application", response.application, {"rate", "surviving fraction"},
                   "A dose that kills k acts as the rate k / dt for one step, as in the paper, "
                   "or multiplies u by 1 - k, which suits large doses.");
}

void TreatmentSettings::declare_chemotherapy(ParameterTable &table)
{
  declare_therapy(table, chemotherapy, "Concentration", "");
  table.add("Reference dose", reference_dose, Bounds::positive(), "",
            "The one amount, in the schedule's own unit such as mg/m2, that gives concentration 1. "
            "Empty: the doses are concentrations.");
  table.last_affects(affects::forecast);
  table.add("Efficacy", response.efficacy, {0, 1e6}, "1/day",
            "The death rate at unit concentration.");
  table.add("Clearance rate", response.clearance_rate, {0, 1e9}, "1/day",
            "How fast the drug decays. The default is a half-life of 1.8 hours.");
}

void TreatmentSettings::declare_schedule(ParameterTable &table)
{
  table.add_path("File", schedule_file, ParameterTable::PathKind::input_file, "a file, or nothing",
                 "A CSV table of doses, or a TumorTwin patient's JSON file.");
  table.add_text("Start date", start_date, "a date such as 2026-03-02, or nothing", "",
                 "The date of day 0. Empty: the file's earliest date, or else a Monday.");
}

void TreatmentSettings::declare_sampling(ParameterTable &table)
{
  table.add_choice("Treatment sampling", response.sampling, {"step average", "step end"},
                   "Implicit Euler takes the treatment's mean over a step, or its value at the "
                   "end. A dose between two steps goes to the later, or to the earlier one.");
}

Schedule TreatmentSettings::schedule() const
{
  if (reference_dose.size() > 1)
    throw InputError("Chemotherapy/Reference dose", "there are several values",
                     "Give one; decimals take a point");
  const auto reference = reference_dose.empty() ? std::nullopt : std::optional(reference_dose[0]);
  Schedule result;
  if (!start_date.empty())
    result.start = parse_date(start_date, "Schedule/Start date");
  if (!schedule_file.empty())
    result = read_schedule(schedule_file, result.start, reference);
  add_listed_doses(result.radiotherapy, radiotherapy, "Radiotherapy", "Dose", result.start);
  add_listed_doses(result.chemotherapy, chemotherapy, "Chemotherapy", "Concentration", result.start,
                   reference.value_or(1));
  return result;
}

TreatmentPlan read_plan(const TreatmentSettings &settings, const NodalValues &tumour,
                        ImageTransfer &images)
{
  TreatmentPlan plan{settings.schedule()};
  plan.response = settings.response;
  if (settings.course_dose.empty())
    plan.dose_map = read_map(settings.radiotherapy.map, "Radiotherapy/Dose map", tumour, images);
  else
    share_course(settings, tumour, images, plan);
  if (settings.prescription > 0 && settings.course_dose.empty())
    throw InputError("Radiotherapy/Prescription", "there is no Course dose",
                     "Name one, or leave this at 0");
  if (settings.later_from > 0 && settings.later_map.empty())
    throw InputError("Radiotherapy/Later day", "there is no Later dose map",
                     "Give one, or leave this at 0");
  if (!settings.later_map
           .empty()) { // It may be an optimised one, whose limits hold at the vertices.
    ImageTransfer pointwise = images.interpolating();
    plan.later_map = {
        settings.later_from,
        read_map(settings.later_map, "Radiotherapy/Later dose map", tumour, pointwise)};
  }
  plan.concentration_map =
      read_map(settings.chemotherapy.map, "Chemotherapy/Concentration map", tumour, images);
  return plan;
}
} // namespace oncoqmc
