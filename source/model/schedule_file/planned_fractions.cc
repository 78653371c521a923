#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/plan.h>
#include <oncoqmc/imaging/dicom/selection.h>
#include <oncoqmc/model/schedule.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
constexpr const char *times_key = "Radiotherapy/Times";

/// The days of a group's fractions, from a day on. Those of one day are six hours apart, or as far
/// as fits.
void append_days(const FractionGroup &group, double first_day, bool starts_on_it,
                 std::optional<Date> start, std::vector<double> &days)
{
  const std::string pattern = group.pattern.empty() ? "1111100" : group.pattern;
  const auto slots_per_day = static_cast<double>(group.slots_per_day);
  const std::size_t first_slot = weekday_of(first_day, start) * group.slots_per_day;
  const std::size_t wanted = days.size() + group.n_fractions;
  const bool rests_on_it = pattern.find('1', first_slot) >= first_slot + group.slots_per_day;
  for (std::size_t slot = 0; days.size() < wanted; ++slot)
    if (pattern[(first_slot + slot) % pattern.size()] == '1' ||
        (slot == 0 && starts_on_it && rests_on_it)) {
      const std::size_t day = slot / group.slots_per_day, of_day = slot % group.slots_per_day;
      days.push_back(first_day + static_cast<double>(day) +
                     static_cast<double>(of_day) * std::min(0.25, 1 / slots_per_day));
    }
}

/// The groups follow each other.
std::vector<double> days_from(double first_day, const std::vector<FractionGroup> &groups,
                              std::optional<Date> start)
{
  std::vector<double> days;
  for (const FractionGroup &group : groups) {
    const double next_day =
        days.empty() ? first_day : first_day + std::floor(days.back() - first_day + 1e-9) + 1;
    append_days(group, next_day, days.empty(), start, days);
  }
  return days;
}
} // namespace

std::vector<Dose> read_planned_fractions(const std::string &name, const std::vector<double> &days,
                                         std::optional<Date> start)
{
  const std::vector<FractionGroup> groups =
      read_fraction_groups(find_dicom_file(name, DicomKind::plan), name);
  std::vector<Dose> doses;
  for (const FractionGroup &group : groups) {
    if (group.n_fractions == 0 || !(group.dose > 0 && group.dose < 1e3))
      throw InputError(
          name,
          "the plan lacks its number of fractions, or both a prescription and its beams' doses",
          "Give Radiotherapy/Times and Dose in its place");
    doses.insert(doses.end(), group.n_fractions, {0, group.dose});
  }
  if (days.size() > 1 && days.size() != doses.size())
    throw InputError(
        times_key,
        format("there are {} days, but {} has {} fractions", days.size(), name, doses.size()),
        "Give the day of the first fraction, or of each");
  if (days.empty())
    logging::warn(
        format("{} has no dates, so its first fraction is given on day 0. {} sets that day.", name,
               times_key));

  std::vector<double> times =
      days.size() > 1 ? days : days_from(days.empty() ? 0 : days[0], groups, start);
  std::sort(times.begin(), times.end());
  for (std::size_t d = 0; d < doses.size(); ++d)
    doses[d].time = times[d];
  return doses;
}
} // namespace oncoqmc
