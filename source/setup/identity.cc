#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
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
} // namespace

Identity identify(const StudyInputs &inputs)
{
  const MeshFigures &mesh = inputs.discretization->figures;
  const Identity usual = defaults();
  Identity identity;
  collectively(inputs.groups().world, [&] {
    for (const Parameter &parameter : inputs.settings.list()) {
      const std::string &value = parameter.value;
      if ((parameter.influence & affects::samples) == 0 ||
          canonical(value) == usual.at(parameter.path))
        continue;
      // A mesh can lie in several files, so its own hash stands for them.
      identity[parameter.path] = !parameter.names_file           ? canonical(value)
                                 : parameter.path == "Mesh/File" ? content(mesh.hash)
                                 : is_image_file(value)
                                     ? content(hash_image(value, inputs.settings.images.placement))
                                     : content(hash_file(value));
    }
    for (const auto &[path, files] : {std::pair("Scans/Files", inputs.settings.scan_files),
                                      {"Diffusion/Tensor", inputs.settings.anisotropy.files()}}) {
      std::string hashes;
      for (const std::string &file : files)
        hashes += content(is_image_file(file) ? hash_image(file, inputs.settings.images.placement)
                                              : hash_file(file));
      if (!files.empty())
        identity[path] = content(hash_bytes(hashes.data(), hashes.size()));
    }
  });
  std::string names;
  for (const auto &[tag, name] : mesh.tissue_names)
    names += format("{}:{}\n", tag, fold(name));
  identity["the tissues' names in Mesh/File"] = content(hash_bytes(names.data(), names.size()));
  return identity;
}

Identity identify_fit(const StudyInputs &inputs)
{
  const TreatmentPlan &plan = inputs.scenario.plan;
  // Sampled at a step's end, a dose at the time of the scan acts before it.
  const double tolerance = inputs.scenario.grid.tolerance;
  const double end =
      inputs.scans->last_fitted().time +
      (plan.response.sampling == Response::Sampling::step_end ? tolerance : -tolerance);
  const auto list = [&](const std::vector<Dose> &doses) {
    std::string text;
    for (const Dose &dose : doses)
      text += dose.time < end ? format("{:.10g} on day {:.10g}, ", dose.amount, dose.time) : "";
    return text;
  };
  const std::string radiation = list(plan.radiotherapy), drug = list(plan.chemotherapy);
  const bool with_later_map = plan.later_map && plan.later_map->time < end;

  Identity identity;
  for (const auto &[path, value] : identify(inputs)) {
    const std::string section = path.substr(0, path.find('/')),
                      key = path.substr(section.size() + (section == path ? 0 : 1));
    const bool is_of_therapy = is_one_of(section, "Radiotherapy, Chemotherapy") && key != "Spread";
    if (is_one_of(section, "Sampling, Schedule, Quantities of interest") ||
        is_one_of(path, "Time/End time, Time/Forecast times, Scans/Forecast from, Scans/Times") ||
        (is_of_therapy &&
         is_one_of(key, "Times, Dose, Concentration, Reference dose, Prescription")) ||
        (is_of_therapy && (section == "Radiotherapy" ? radiation : drug).empty()) ||
        (starts_with(key, "Later ") && !with_later_map))
      continue;
    identity[path] = value;
  }
  double total = inputs.settings.treatment.prescription;
  for (const Dose &dose : plan.radiotherapy)
    total += inputs.settings.treatment.prescription > 0 ? 0 : dose.amount;
  identity["the radiotherapy before the last fitted scan"] =
      radiation +
      (identity.count("Radiotherapy/Course dose") > 0 ? format("of {:.10g}", total) : "");
  identity["the chemotherapy before the last fitted scan"] = drug;
  identity["the days of the scans"] = join_numbers(inputs.scenario.scan_times);
  return identity;
}

std::string to_text(const Identity &identity)
{
  std::string text;
  for (const auto &[path, value] : identity)
    text += format("{}={}\n", path, value);
  return text;
}

Identity to_identity(const std::string &text)
{
  Identity identity;
  for (const auto &line : split_lines(text))
    identity[line.substr(0, line.find('='))] = line.substr(line.find('=') + 1);
  return identity;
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
} // namespace oncoqmc
