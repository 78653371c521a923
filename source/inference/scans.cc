#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/selection.h>
#include <oncoqmc/imaging/patient_file.h>
#include <oncoqmc/inference/scans.h>
#include <oncoqmc/records/outline_profile.h>
#include <oncoqmc/records/schedule.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
/// Where and when one image was taken.
struct Appointment {
  std::string file;
  std::size_t visit; ///< In a patient's JSON file.
  double time;
};

/// The times of all visits but the first, which is the initial condition.
std::vector<std::string> list_later_visits(const ScanSettings &settings)
{
  if (!settings.times.empty() || !settings.labels.empty() ||
      settings.type != ScanSettings::Type::density)
    throw InputError("Scans/Files", "a patient's JSON file gives densities and their times",
                     "Leave Times, Type and Labels at their defaults");
  const auto visits = PatientFile(settings.patient_file()).visits;
  std::vector<std::string> times;
  for (std::size_t visit = 1; visit < visits.size(); ++visit)
    times.push_back(visits[visit].time);
  return times;
}

/// No message may show these dates, since they come from the headers.
std::vector<double> read_days(const std::vector<std::string> &files, std::optional<Date> start)
{
  std::vector<double> days;
  for (const std::string &file : files) {
    const std::optional<Date> date = date_of_scan(file);
    if (!date)
      throw InputError("Scans/Times", format("there are none, and {} has no date", file),
                       "Give one for each file");
    if (!start)
      throw InputError("Scans/Times", "the scans have dates, but day 0 has none",
                       "Set Schedule/Start date, or give days");
    if (*date < *start)
      throw InputError("Scans/Times", format("by its date, {} lies before day 0", file),
                       "Make the first scan the Initial condition, or give days");
    days.push_back(static_cast<double>(*date - *start));
  }
  if (std::count(days.begin(), days.end(), 0) > 0 ||
      std::set(days.begin(), days.end()).size() < days.size())
    logging::warn(
        "Some scans have one date. If an anonymiser has changed their dates, set Scans/Times.");
  return days;
}

/// In the order of time.
std::vector<Appointment> list_appointments(const ScanSettings &settings, std::optional<Date> start)
{
  std::vector<std::string> files = settings.files, entries = split(settings.times, ',');
  if (!settings.patient_file().empty()) {
    entries = list_later_visits(settings);
    files.assign(entries.size(), settings.patient_file());
  } else if (std::any_of(files.begin(), files.end(), is_patient_file))
    throw InputError("Scans/Files", "a patient's JSON file stands among other files",
                     "Name it alone");

  const bool has_own_dates =
      entries.empty() && std::any_of(files.begin(), files.end(), names_dicom);
  const std::vector<double> times =
      has_own_dates ? read_days(files, start) : parse_times(join(entries), "Scans/Times", start);
  if (times.size() != files.size() || files.size() > ScanSettings::most_scans)
    throw InputError("Scans/Times",
                     format("there are {} times for {} files", times.size(), files.size()),
                     format("Give one for each file, and at most {}", ScanSettings::most_scans));
  std::vector<Appointment> appointments;
  for (std::size_t i = 0; i < files.size(); ++i)
    appointments.push_back({files[i], i + 1, times[i]});
  std::stable_sort(appointments.begin(), appointments.end(),
                   [](const Appointment &a, const Appointment &b) { return a.time < b.time; });
  return appointments;
}

Scan read_part(const Appointment &appointment, const LabelGroup &group, bool as_outlines,
               const Remnant &remnant, ImageTransfer &images)
{
  const auto read = [&](const std::string &labels, const std::vector<double> &levels) {
    return read_scan_image(appointment.file, appointment.visit, labels, levels, remnant, images);
  };
  const auto share_hidden = [&](double level) {
    const std::string hiding = group.hiding(level);
    return hiding.empty() ? NodalValues(0) : read(hiding, {}).data[0];
  };
  Scan scan = read(group.painted(as_outlines),
                   as_outlines ? read_levels(group.own, "Scans/Labels") : std::vector<double>());
  scan.time = appointment.time;
  scan.place = appointment.visit - 1;
  scan.view = group.view;
  if (group.hiding(HUGE_VAL).empty())
    return scan;

  for (const double level : scan.levels)
    scan.hidden.push_back(share_hidden(level));
  if (!as_outlines)
    scan.covered = scan.covered.combine(share_hidden(HUGE_VAL), [](double covered, double hidden) {
      return hidden > 1e-6 ? 0 : covered;
    });
  return scan;
}

/// Null if the table has no volume of that day.
const VolumeTable::Row *row_at(double time, const VolumeTable &table)
{
  const auto row = std::find_if(table.rows.begin(), table.rows.end(),
                                [&](const VolumeTable::Row &own) { return own.time == time; });
  return row == table.rows.end() ? nullptr : &*row;
}

std::size_t count_used(std::size_t n_scans, const ScanSettings &settings)
{
  if (settings.used > n_scans)
    throw InputError("Scans/Used", format("there are only {} follow-up scans", n_scans),
                     "Use fewer, or 0 for all");
  return settings.used > 0 ? settings.used : n_scans;
}
} // namespace

double Scan::region_level(double threshold) const
{
  return levels.empty() ? std::max(threshold, 1e-12) : levels[0];
}

std::vector<const Scan *> Scan::all_parts() const
{
  std::vector<const Scan *> parts = {this};
  for (const Scan &part : further_parts)
    parts.push_back(&part);
  return parts;
}

NodalValues Scan::density() const
{
  if (levels.empty())
    return data[0] * covered;
  // The outlines are nested, so each adds the step from the level below to its own.
  NodalValues sum(0);
  double below = 0;
  for (std::size_t l = 0; l < levels.size(); ++l) {
    sum = sum + NodalValues(levels[l] - below) * data[l];
    below = levels[l];
  }
  return sum * covered;
}

Scans::Scans(const ScanSettings &settings, const std::optional<Scan> &first,
             ScanSettings::Type type)
    : type(type), noise_length(settings.noise_length),
      inner_noise_factor(settings.inner_noise_factor)
{
  if (first)
    list.push_back(*first);
  if (fold(settings.noise) == "auto")
    return;
  noise = to_number(settings.noise);
  if (!(noise > 0))
    throw InputError("Scans/Noise", quote(settings.noise) + " is not allowed here",
                     "Give a number > 0, or auto");
}

Scans::Scans(const ScanSettings &settings, const Scan &first) : Scans(settings, first, first.type)
{
  levels = first.levels;
}

Scans::Scans(const ScanSettings &settings, const ScanContext &context, ImageTransfer &images)
    : Scans(settings, context.first, settings.type)
{
  std::vector<Appointment> appointments = list_appointments(settings, context.start);
  appointments.resize(count_used(appointments.size(), settings));
  for (const Appointment &appointment : appointments) {
    const auto read = [&](const LabelGroup &group) {
      return read_part(appointment, group, are_outlines(), context.remnant_at(appointment.time),
                       images);
    };
    Scan &scan = list.emplace_back(read(context.groups[0]));
    std::transform(context.groups.begin() + 1, context.groups.end(),
                   std::back_inserter(scan.further_parts), read);
    levels = scan.levels;
  }
  hold_back(settings.held_back);
}

Scans::Scans(const ScanSettings &settings, const ScanContext &context,
             const std::vector<VolumeTable> &tables)
    : Scans(settings, context.first, settings.type)
{
  const VolumeTable &table = tables[0];
  levels = table.levels;
  const std::size_t n_used = count_used(table.rows.size(), settings);
  if (n_used > ScanSettings::most_scans)
    throw InputError("Scans/Files", format("the table has {} follow-up scans", n_used),
                     format("Keep at most {}, or set Scans/Used", ScanSettings::most_scans));
  for (std::size_t s = 0; s < n_used; ++s) {
    const double time = table.rows[s].time;
    const auto part_of = [&](std::size_t group, const VolumeTable::Row &row) {
      Scan part = {time, type, tables[group].levels, &context.remnant_at(time)};
      part.place = s;
      part.view = context.groups[group].view;
      part.volumes = row.volumes;
      return part;
    };
    Scan &scan = list.emplace_back(part_of(0, table.rows[s]));
    for (std::size_t group = 1; group < tables.size(); ++group)
      if (const VolumeTable::Row *row = row_at(time, tables[group]))
        scan.further_parts.push_back(part_of(group, *row));
  }
  hold_back(settings.held_back);
}

void Scans::hold_back(std::size_t count)
{
  for (std::size_t s = 0; s < list.size(); ++s)
    list[s].is_held_back = s + count >= list.size();
  if (n_fitted() == 0 || (last_fitted().time == 0 && !list[0].is_first))
    throw InputError(count > 0 ? "Scans/Held back" : "Scans/Files",
                     "no scan after day 0 is left to fit", "Add a later scan, or hold back fewer");
}

std::size_t Scans::n_fitted() const
{
  return std::count_if(list.begin(), list.end(),
                       [](const Scan &scan) { return !scan.is_held_back; });
}
} // namespace oncoqmc
