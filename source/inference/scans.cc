#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/imaging/patient_file.h>
#include <oncoqmc/inference/scans.h>
#include <oncoqmc/model/schedule.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
constexpr std::size_t most_scans = 100;

std::vector<double> read_times(const std::vector<std::string> &entries, std::optional<Date> start)
{
  const DateOrder order = find_date_order(entries);
  std::vector<double> times;
  for (const std::string &entry : entries) {
    const auto number = to_number(entry);
    const auto date = number && *number < 1e6 ? std::nullopt : to_date(entry, order);
    if (date && !start)
      throw InputError("Scans/Times", "these are dates, but day 0 has none",
                       "Set Schedule/Start date, or give days");
    if (date && *date < static_cast<double>(*start))
      throw InputError(
          "Scans/Times", "a scan lies before day 0",
          "Make the first scan the Initial condition, and its date the Schedule/Start date");
    for (const double time : date ? std::vector{*date - static_cast<double>(*start)}
                                  : parse_times(entry, "Scans/Times", start))
      times.push_back(time);
  }
  return times;
}

std::vector<double> read_levels(const ScanSettings &settings)
{
  std::set<double> levels;
  for (const auto &entry : parse_value_table(settings.labels, "Scans/Labels"))
    if (entry.second > 0)
      levels.insert(entry.second);
  if (levels.empty() || *levels.rbegin() >= 1)
    throw InputError("Scans/Labels", "outlines need levels between 0 and 1",
                     "Say from which u on each label shows, as in 2: 0.15, 3: 0.45");
  return {levels.begin(), levels.end()};
}

void require_density(const Image &image)
{
  const auto [low, high] = image.range();
  if (low < -3 || high > 4 || (high > 1.5 && !count_labels(image).empty()))
    throw InputError(
        "Scans/Files",
        format("{} is no density: its values range from {:g} to {:g}", image.file, low, high),
        "Rescale it to a volume fraction, or for a segmentation, set Scans/Labels");
}

/// A vertex beside voxels without a value takes its own from the others alone.
NodalValues from_known_voxels(const Image &image, const ImageTransfer &images)
{
  NodalValues values = images.to_vertices(image);
  Image known = image;
  for (std::size_t voxel = 0; voxel < known.values.size(); ++voxel)
    known.values[voxel] = image.missing.empty() || !image.missing[voxel] ? 1 : 0;
  if (image.missing.empty() && !images.averages())
    return values;
  return values.combine(images.to_vertices(known),
                        [](double value, double share) { return share > 0 ? value / share : 0; });
}

Scan read_scan(const std::string &file, std::size_t visit, const ScanSettings &settings,
               const std::vector<double> &levels, ImageTransfer &images)
{
  const auto prepare = [&](Image &image) {
    if (!settings.labels.empty())
      image = apply_labels(std::move(image), settings.labels, "Scans/Labels");
    require_density(image);
  };
  const Image image = images.read(file, prepare, visit);
  Scan scan = {0, false, images.gaps_of(image).map([](double gap) { return 1 - gap; }), {}};
  if (images.integrate(scan.covered) == 0)
    throw InputError("Scans/Files", image.file + " covers no vertex of the mesh",
                     "Register the scan to the mesh, and check Images/Placement");
  if (levels.empty())
    scan.data.push_back(from_known_voxels(image, images));
  for (const double level : levels) {
    Image outline = image;
    for (double &value : outline.values)
      value = value >= level ? 1 : 0;
    scan.data.push_back(from_known_voxels(outline, images));
  }

  // Noise has no integral to speak of, so this counts what is plainly tumour.
  Image tumour = image;
  const double plain = levels.empty() ? 0.5 * image.range().second : levels[0];
  for (double &value : tumour.values)
    value = value >= plain && value > 0 ? 1 : 0;
  const double whole = tumour.integral_and_centre().first;
  if (const double outside =
          images.part.mesh.dimension == 3 && whole > 0 ? 1 - images.integrate(tumour) / whole : 0;
      outside >= 0.05)
    logging::warn(format("{}: {:.0f}% of its tumour lies outside the mesh, and is not fitted. "
                         "Check that the scan is registered.",
                         image.file, 100 * outside));
  return scan;
}
} // namespace

void ScanSettings::declare(ParameterTable &table)
{
  table.section("Scans", [&] {
    table.add_files("Files", files,
                    "The follow-up scans. With them, every study is about this patient. One "
                    "TumorTwin JSON file also gives the "
                    "mesh, the initial condition and the schedule, unless those are set.");
    table.add_text("Times", times, "days or dates", "days",
                   "One for each file. A scan at the time of a dose precedes it.");
    table.last_affects(affects::forecast); // The fit knows the days that they come to.
    table.add_choice("Type", type, {"density", "outline"},
                     "A scan shows u itself, or the regions where u exceeds some levels.");
    table.add_text("Labels", labels, "pairs such as 2: 0.15, 3: 0.45", "",
                   "For a segmentation: each label's density, or the level from which it shows.");
    table.add_text("Noise", noise, "a number > 0, or auto", "",
                   "The error of one measurement of u. auto estimates it from the fit.");
    table.add("Noise length", noise_length, {1e-6, 1e6}, "mm",
              "A patch of this size counts as one measurement, whatever the voxels and cells are.");
    table.add("Held back", held_back, {0, most_scans},
              "The last so many scans are scored, but not fitted.");
    table.add_choice("Forecast from", forecast_from, {"day 0", "latest scan"},
                     "latest scan replaces u by the last fitted scan, and goes on from there with "
                     "the calibrated rates.");
    table.last_affects(affects::forecast);
  });
}

std::string ScanSettings::patient_file() const
{
  return files.size() == 1 && is_patient_file(files[0]) ? files[0] : "";
}

NodalValues Scan::density(const std::vector<double> &levels) const
{
  NodalValues sum = levels.empty() ? data[0] : NodalValues(0);
  for (std::size_t l = 0; l < levels.size(); ++l)
    sum = sum + NodalValues(levels[l] - (l > 0 ? levels[l - 1] : 0)) * data[l];
  return sum * covered;
}

Scans::Scans(const ScanSettings &settings, std::optional<Date> start, ImageTransfer &images)
    : noise_length(settings.noise_length)
{
  std::vector<std::string> files = settings.files, entries = split(settings.times, ',');
  const bool has_visits = !settings.patient_file().empty();
  if (has_visits) {
    if (!entries.empty() || !settings.labels.empty() ||
        settings.type != ScanSettings::Type::density)
      throw InputError("Scans/Files", "a patient's JSON file gives densities and their times",
                       "Leave Times, Type and Labels at their defaults");
    const auto visits = PatientFile(files[0]).visits;
    for (std::size_t visit = 1; visit < visits.size();
         ++visit) // The first is the initial condition.
      entries.push_back(visits[visit].time);
    files.resize(entries.size(), files[0]);
  } else if (std::any_of(files.begin(), files.end(), is_patient_file))
    throw InputError("Scans/Files", "a patient's JSON file stands among other files",
                     "Name it alone");
  const std::vector<double> times = read_times(entries, start);
  if (times.size() != files.size() || files.size() > most_scans)
    throw InputError("Scans/Times",
                     format("there are {} times for {} files", times.size(), files.size()),
                     format("Give one for each file, and at most {}", most_scans));
  if (fold(settings.noise) != "auto" && !((noise = to_number(settings.noise)) > 0))
    throw InputError("Scans/Noise", quote(settings.noise) + " is not allowed here",
                     "Give a number > 0, or auto");
  if (settings.type == ScanSettings::Type::outline)
    levels = read_levels(settings);

  for (std::size_t i = 0; i < files.size(); ++i) {
    list.push_back(read_scan(files[i], i + 1, settings, levels, images));
    list.back().time = times[i];
  }
  std::stable_sort(list.begin(), list.end(),
                   [](const Scan &a, const Scan &b) { return a.time < b.time; });
  for (std::size_t i = 0; i < list.size(); ++i)
    list[i].is_held_back = i + settings.held_back >= list.size();
  if (settings.held_back >= list.size() || last_fitted().time == 0)
    throw InputError(settings.held_back > 0 ? "Scans/Held back" : "Scans/Files",
                     "no scan after day 0 is left to fit", "Add a later scan, or hold back fewer");
}

const Scan &Scans::last_fitted() const
{
  return *std::find_if(list.rbegin(), list.rend(),
                       [](const Scan &scan) { return !scan.is_held_back; });
}
} // namespace oncoqmc
