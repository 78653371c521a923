#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/storage/checkpoint_formats.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Takes the rows of another release to the quantities of this one, with NaN for those it lacked.
std::vector<double> rearrange(std::vector<double> values, const std::vector<std::string> &names,
                              const std::vector<std::string> &wanted)
{
  if (names == wanted)
    return values;
  std::vector<double> rows(values.size() / names.size() * wanted.size(), NAN);
  for (std::size_t q = 0; q < wanted.size(); ++q) {
    const std::size_t source = std::find(names.begin(), names.end(), wanted[q]) - names.begin();
    for (std::size_t i = 0; source < names.size() && i < rows.size() / wanted.size(); ++i)
      rows[i * wanted.size() + q] = values[i * names.size() + source];
  }
  return rows;
}
} // namespace

void read_samples(ArchiveReader &archive, std::size_t n_vertices, SampleStore &target)
{
  target.is_of_earlier_release = !archive.has(stored::samples_of_present_meaning);
  const auto range = archive.read<std::vector<double>>();
  target.statistics.smallest = range.at(0);
  target.statistics.largest = range.at(1);
  auto values = archive.read<std::vector<double>>();
  std::vector<std::string> names = {"total_cellularity", "tumor_volume"};
  if (archive.has(stored::names_and_weights)) {
    names = split_lines(archive.read<std::string>());
    target.table.weights = archive.read<std::vector<double>>();
    target.findings = archive.read<std::vector<double>>();
    const auto tolerances = archive.read<std::vector<double>>();
    target.stopped_at_tolerance = tolerances.at(0);
    target.solver_tolerance = tolerances.size() > 1 ? tolerances[1] : 0;
  }
  target.watches_cut = target.matches_weights = target.has_usual_stretch = false;
  if (archive.has(stored::counts_and_flags)) {
    const auto counts = archive.read<std::vector<std::uint64_t>>();
    target.n_refined = counts.at(0);
    target.watches_cut = counts.at(1) > 0;
    target.is_tempered = counts.at(2) > 0;
    const bool knew_matching =
        archive.has(stored::matched_weights) ||
        (archive.has(stored::matched_weights_on_large_meshes) && n_vertices > 40'000);
    target.matches_weights = knew_matching && counts.at(3) > 0;
    target.has_usual_stretch = counts.size() > 4 && counts[4] > 0;
    target.escaped = archive.read<std::vector<std::uint64_t>>();
  }
  target.table.values = rearrange(std::move(values), names, target.table.stored_names());
}

void confirm_earlier_samples(const SampleTable &saved, const SampleTable &fresh,
                             double solver_tolerance, const std::string &folder)
{
  const double tolerance = std::max(1e-4, 1e3 * solver_tolerance);
  const auto differs = [&](std::size_t time, std::size_t quantity = total_cellularity) {
    const double now = fresh.at(0, time, quantity), then = saved.at(0, time, quantity);
    return !(std::abs(now - then) <= tolerance * std::abs(now));
  };
  // A follow-up scan that is read in another way shows only in the weights.
  const bool has_other_weight =
      !fresh.weights.empty() &&
      std::abs(fresh.weights[0] - saved.weights.at(0)) > 0.05 * fresh.weights[0];
  if (differs(fresh.times.size() - 1) || has_other_weight)
    throw InputError(folder,
                     "cannot resume, since the first sample no longer gives its saved value: "
                     "a file has changed its meaning, or the earlier release was wrong",
                     "Start anew with --overwrite or another --output");
  if (const std::size_t visible = saved.quantities.find("visible_volume");
      saved.has(visible) && differs(0, visible))
    logging::warn("The saved samples' visible_volume is wrong on day 0, and so is its "
                  "probability of growth: their release did not tie it to the first scan. "
                  "Start anew to correct it.");
  if (const std::size_t progression = saved.quantities.find("time_to_progression");
      saved.has(progression) && differs(fresh.times.size() - 1, progression))
    logging::warn("The saved samples' time_to_progression is wrong: their release counted a "
                  "fraction of no dose as treatment, or the solver's error as growth. Start "
                  "anew to correct it.");
  for (std::size_t time = 0; time < fresh.times.size(); ++time)
    if (differs(time))
      return logging::warn(
          format("The forecast of the saved samples is wrong on day {:g}, and perhaps later: "
                 "their release interpolated across doses or a restart. The end time is "
                 "right. Start anew to correct it.",
                 fresh.times[time]));
}
} // namespace oncoqmc
