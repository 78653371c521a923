#include <oncoqmc/base/files.h>
#include <oncoqmc/base/shared_reading.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/selection.h>
#include <oncoqmc/setup/identity.h>

namespace oncoqmc {
namespace {
constexpr std::string_view content_mark = "content ";

std::string canonical(const std::string &value)
{
  const auto number = to_number(value);
  return number && value.size() < 16 ? format("{}", *number) : replace_all(fold(value), ", ", ",");
}

std::string content(std::uint64_t hash)
{
  return format("{}{:016x}", content_mark, hash);
}

Identity defaults()
{
  Identity values;
  for (const Parameter &parameter : StudySettings().list())
    values[parameter.path] = canonical(parameter.value);
  return values;
}

/// An image counts by its voxels and their places, so compressing it changes nothing.
std::string content_of(const std::string &file, const StudySettings &settings)
{
  return content(is_image_file(file) ? settings.images.hash(file) : hash_file(file));
}

std::string content_of(const std::vector<std::string> &files, const StudySettings &settings)
{
  std::string hashes;
  for (const std::string &file : files)
    hashes += content_of(file, settings);
  return content(hash_bytes(hashes.data(), hashes.size()));
}

std::string value_of(const Parameter &parameter, const StudyInputs &inputs)
{
  // These can each stand for several files.
  const StudySettings &settings = inputs.settings;
  if (is_one_of(parameter.path, "Mesh/File, Mesh/Tissue maps"))
    return content(inputs.discretization->figures.hash);
  if (parameter.path == "Scans/Files")
    return content_of(settings.scan_files, settings);
  if (parameter.path == "Surgery/Cavities")
    return content_of(settings.surgery.cavities, settings);
  if (parameter.path == "Schedule/File" && parameter.names_file && names_dicom(parameter.value))
    return content(hash_file(find_dicom_file(parameter.value, DicomKind::plan)));
  if (parameter.path == "Diffusion/Tensor")
    return content_of(settings.anisotropy.files(), settings);
  if (parameter.path == "Equations/Maps") {
    std::string names;
    for (const ParameterTable::NamedFile &map : settings.model.typed.maps)
      names += map.name + " ";
    return names + content_of(settings.model.typed.map_files(), settings);
  }
  // In a formula, K is not k.
  const std::string &value = parameter.value;
  if ((starts_with(parameter.path, "Equations/") || parameter.path == "Scans/Shown" ||
       parameter.path == integrals_parameter) &&
      value != lower_case(value))
    return format("{} #{:04x}", canonical(value), hash_bytes(value.data(), value.size()) % 0x10000);
  // The patient 1.10 is not the patient 1.1.
  if (parameter.path == "Scans/Patient" && to_number(parameter.value) &&
      canonical(parameter.value) != parameter.value)
    return quote(parameter.value);
  return parameter.names_file ? content_of(parameter.value, settings) : canonical(parameter.value);
}

/// Of the parameters that affect any of the things `wanted`.
Identity identify_parameters(const StudyInputs &inputs, Influence wanted)
{
  const Identity usual = defaults();
  Identity identity;
  read_collectively(inputs.groups().world, [&] {
    for (const Parameter &parameter : inputs.settings.list())
      if ((parameter.influence & wanted) != 0 &&
          canonical(parameter.value) != usual.at(parameter.path))
        identity[parameter.path] = value_of(parameter, inputs);
  });
  return identity;
}

/// The same with the names by which tissue factors find their cells, which the mesh's hash omits.
Identity identify_model(const StudyInputs &inputs, Influence wanted)
{
  std::string names;
  for (const auto &[tag, name] : inputs.discretization->figures.tissue_names)
    names += format("{}:{}\n", tag, fold(name));
  Identity identity = identify_parameters(inputs, wanted);
  identity["the tissues' names in Mesh/File"] = content(hash_bytes(names.data(), names.size()));
  return identity;
}

/// A dose before this time acts before the last fitted scan. Sampled at a step's end, one at the
/// very time of the scan does.
double end_of_fit(const StudyInputs &inputs)
{
  const bool acts_early = inputs.scenario.plan.response.sampling == Response::Sampling::step_end;
  const double tolerance = inputs.scenario.grid.tolerance;
  return inputs.scans->last_fitted().time + (acts_early ? tolerance : -tolerance);
}

std::string list_doses_before(double time, const std::vector<Dose> &doses)
{
  std::string text;
  for (const Dose &dose : doses)
    if (dose.time < time)
      text += format("{:.10g} on day {:.10g}, ", dose.amount, dose.time);
  return text;
}

/// The days in order, and unless the files are listed in that order, which of them has which.
std::string list_scan_days(const Scans &scans)
{
  std::vector<double> days, places;
  for (const Scan &scan : scans.list) {
    if (scan.is_first)
      continue;
    days.push_back(scan.time);
    places.push_back(static_cast<double>(scan.place + 1));
  }
  const bool is_in_order = std::is_sorted(places.begin(), places.end());
  return join_numbers(days) + (is_in_order ? "" : " for the files " + join_numbers(places));
}
} // namespace

Identity identify(const StudyInputs &inputs)
{
  Identity identity = identify_model(inputs, affects::samples);
  // Two patients' names may differ only in their capital letters, which other values ignore.
  if (const std::string &name = inputs.settings.scans.patient; !name.empty())
    identity[spelling_of_patient] = content(hash_bytes(name.data(), name.size()));
  return identity;
}

Identity identify_pairing(const StudyInputs &inputs)
{
  Identity identity = identify_parameters(inputs, affects::pairing);
  // With Visibility, the scan that the tumour starts from has a random number of its own.
  if (const VisibilitySettings &visibility = inputs.settings.prior.visibility;
      visibility.n_terms() > 0)
    identity["whether the Initial condition is a scan"] =
        visibility.scans.gives_start ? "yes" : "no";
  identity["the unknowns of a grown tumour's origin"] =
      format("{}", inputs.settings.prior.origin.size());
  if (const Equations *equations = inputs.model->equations.get())
    for (const Equations::Parameter &parameter : equations->uncertain)
      identity["the order of the uncertain Equations/Parameters"] += parameter.name + " ";
  return identity;
}

Identity identify_data(const StudyInputs &inputs)
{
  // A grown tumour's first scan is fitted, and so belongs to the data.
  const bool is_grown = inputs.settings.model.initial_condition.is_grown();
  const auto belongs = [&](const std::string &path) {
    if (starts_with(path, "Scans/"))
      return !starts_with(path, "Scans/Visibility/") &&
             !is_one_of(path, "Scans/Shown, Scans/Least effective share, Scans/Forecast from");
    if (starts_with(path, "Initial condition/"))
      return is_grown && is_one_of(split(path, '/')[1], "Image, Labels, Measurements");
    return starts_with(path, "Mesh/") || starts_with(path, "Images/") ||
           starts_with(path, "Surgery/") ||
           is_one_of(path, "Quantities of interest/Threshold, Sampling/Shifts") ||
           path == integrals_parameter;
  };
  Identity identity = {
      {"whether the tumour is grown", is_grown ? "yes" : "no"},
      {"the engine", inputs.discretization->engine_choice.name},
      {"Solver/Ranks per sample", format("{}", inputs.settings.solver.ranks_per_sample)}};
  for (const auto &[path, value] : identify(inputs))
    if (belongs(path))
      identity[path] = value;
  return identity;
}

Identity identify_search(const StudyInputs &inputs)
{
  return identify_model(inputs, affects::search);
}

Identity identify_target(const StudyInputs &inputs)
{
  return identify_parameters(inputs, affects::target);
}

Identity identify_fit(const StudyInputs &inputs)
{
  const TreatmentPlan &plan = inputs.scenario.plan;
  const double end = end_of_fit(inputs);
  std::string radiation = list_doses_before(end, plan.radiotherapy);
  const std::string drug = list_doses_before(end, plan.chemotherapy);

  Influence wanted = affects::fit;
  if (!radiation.empty())
    wanted |= affects::fit_after_radiotherapy;
  if (!radiation.empty() && plan.later_map && plan.later_map->time < end)
    wanted |= affects::fit_after_boost;
  if (!drug.empty())
    wanted |= affects::fit_after_chemotherapy;
  const std::size_t n_surgeries = inputs.scans->last_fitted().remnant->cavities.size();
  if (n_surgeries > 0)
    wanted |= affects::fit_after_surgery;
  Identity identity = identify_model(inputs, wanted);
  if (n_surgeries > 0) {
    const double *days = inputs.scenario.surgery_times.data();
    const std::string *cavities = inputs.settings.surgery.cavities.data();
    identity["Surgery/Times"] = join_numbers({days, days + n_surgeries});
    read_collectively(inputs.groups().world, [&] {
      identity["Surgery/Cavities"] =
          content_of(std::vector(cavities, cavities + n_surgeries), inputs.settings);
    });
  }

  // A course's dose is shared among all its fractions, so those after the scans count too.
  const auto sums = inputs.settings.treatment.course_sums(plan);
  if (identity.count("Radiotherapy/Course dose") > 0)
    radiation += format("of {:.10g}", sums.first);
  if (identity.count("Radiotherapy/Later course dose") > 0)
    radiation += format(", and later of {:.10g}", sums.later);
  identity["the radiotherapy before the last fitted scan"] = radiation;
  identity["the chemotherapy before the last fitted scan"] = drug;
  identity["the days of the scans"] = list_scan_days(*inputs.scans);
  return identity;
}

std::string to_text(const Identity &identity)
{
  std::string text;
  for (const auto &[path, value] : identity)
    text += format("{}={}\n", path, value);
  return text;
}

std::vector<std::string> differences(const Identity &first, const Identity &second)
{
  // What is no parameter counts only if both know it: format 1 has no tissue names.
  Identity before = first, now = second;
  before.merge(defaults());
  now.merge(defaults());
  std::vector<std::string> phrases;
  for (const auto &[path, value] : now) {
    const auto other = before.find(path);
    if (other == before.end() || canonical(other->second) == canonical(value))
      continue;
    const bool is_file =
        starts_with(other->second, content_mark) || starts_with(value, content_mark);
    phrases.push_back(is_file
                          ? path + " (the file's content)"
                          : format("{} ({} against {})", path, quote(other->second), quote(value)));
  }
  return phrases;
}

void require_same_study(const std::string &saved, const Identity &present,
                        const std::string &folder)
{
  Identity before;
  for (const auto &line : split_lines(saved))
    before[line.substr(0, line.find('='))] = line.substr(line.find('=') + 1);
  if (const auto changes = differences(before, present); !changes.empty())
    throw InputError(folder, "cannot resume, since the study has changed in " + join(changes),
                     start_anew);
}
} // namespace oncoqmc
