#include <oncoqmc/base/files.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/output/own_files.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/vtu.h>
#include <oncoqmc/storage/checkpoint.h>

#include <nlohmann/json.hpp>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
namespace fs = std::filesystem;
using Kind = OwnFiles::Kind;

struct OutputName {
  Regex pattern;
  std::string commands; ///< Empty for all.
  Kind kind = Kind::result;
};

const OutputName *find_name(const std::string &name)
{
  const auto vtu = [](const std::string &stem) {
    return Regex(stem + R"((\.pvtu|(\.part\d+)?\.vtu))");
  };
  static const std::vector<OutputName> names = {
      {Regex(R"(summary\.json)"), ""},
      {Regex(R"(oncoqmc\.log)"), "", Kind::log},
      {Regex(R"(parameters(-(plan|model)\d+)?(-again)*\.prm)"), "", Kind::parameters},
      {Regex(
           R"(checkpoint(-[a-z]+\d*)*-\d{13}\.bin|(fit|search|particles)(-model\d+(-noise)?)?\.bin)"),
       "run, compare, budget, sensitivity, calibrate, optimize, target, select, cohort, cohort "
       "--learn",
       Kind::checkpoint},
      {Regex(R"(report\.html)"), "run, compare, budget, sensitivity, calibrate, optimize, "
                                 "target, select, check, cohort, cohort --learn"},
      {Regex(R"((forecasts|outcomes|coverages)\.csv)"), "cohort, cohort --learn"},
      {Regex(R"(population\.prm)"), "cohort --learn"},
      {Regex(R"((convergence|samples)\.csv)"), "run"},
      {Regex(R"(y\.csv)"), "run, calibrate"},
      {vtu("inferred"), "run, calibrate"},
      {Regex(
           R"((diffusion|proliferation)_(fit|mean|standard_deviation|q05|q95|variance_removed)\.nii\.gz)"),
       "run, calibrate"},
      {Regex(R"(forecast\.csv)"), "run, select"},
      {Regex(R"(models\.csv)"), "select"},
      {vtu("fields"), "run, select"},
      {Regex(R"((standard_deviation|exceedance_probability)\.nii\.gz)"), "run, select"},
      {Regex(R"((mean|standard_deviation)_of_\w+\.nii\.gz)"), "run"},
      {Regex(R"(mean\.nii\.gz)"), "run, select, target"},
      {Regex(R"((infiltration(_probability)?|target|standard)\.nii\.gz)"), "target"},
      {Regex(R"(solution\.pvd|(quantities|species)\.csv)"), "solve, solve --gradient"},
      {vtu(R"(solution-\d{4,})"), "solve, solve --gradient"},
      {Regex(R"(sensitivity_to_(diffusion|proliferation|dose)\.nii\.gz)"),
       "sensitivity, solve --gradient"},
      {vtu("sensitivity"), "sensitivity, solve --gradient"},
      {Regex(R"(sensitivity\.csv)"), "sensitivity"},
      {Regex(R"(scans\.csv)"), "calibrate, run, target"},
      {Regex(R"(spectrum\.csv)"), "kl"},
      {vtu("modes"), "kl"},
      {Regex(R"(comparison\.csv)"), "compare, optimize"},
      {Regex(R"(plan\.prm|schedule\.csv|dose(-map)?\.nii\.gz)"), "optimize"},
      {Regex(R"(dvh\.csv)"), "optimize"},
      {Regex(R"((budget|truncation)\.csv)"), "budget"}};
  const auto found = std::find_if(names.begin(), names.end(), [&](const OutputName &known) {
    return std::regex_match(name, known.pattern);
  });
  return found == names.end() ? nullptr : &*found;
}

bool starts_as_ours(const fs::path &file)
{
  const std::string head = read_head(file, 1000), extension = file.extension();
  if (extension == ".log")
    return head.empty() || starts_with(head, "--- oncoqmc");
  if (extension == ".prm")
    return starts_with(head, parameters_header) || starts_with(head, population_header);
  if (extension == ".html")
    return head.find("<title>OncoQMC report</title>") != std::string::npos;
  if (file.filename() ==
      "schedule.csv") { // It looks like a user's, but we write it after plan.prm.
    const fs::path plan = file.parent_path() / "plan.prm";
    return fs::is_regular_file(plan) && starts_as_ours(plan) &&
           starts_with(head, "day,therapy,dose\n");
  }
  if (extension == ".csv")
    return is_table_header(head.substr(0, head.find('\n')));
  if (extension == ".gz")
    return nifti_description(file) == "OncoQMC " + file.stem().stem().string();
  return extension == ".bin" ? Checkpoints::has_signature(file) : is_own_vtk_text(head);
}

constexpr std::string_view seal_start =
    "# Checksum, by which --overwrite knows this file unedited: ";

std::string read_whole(const fs::path &file)
{
  return read_head(file, fs::file_size(file));
}

bool is_sealed(const fs::path &file)
{
  const std::string text = read_whole(file);
  const std::size_t seal = text.rfind(seal_start);
  return seal != std::string::npos &&
         text.substr(seal) == seal_of(file.filename(), text.substr(0, seal)) + "\n";
}

/// The release before seals wrote no comment but the first line, and always the same last section.
bool looks_as_released(const std::string &text)
{
  static const Regex ending(R"(subsection Checkpoint\n  set Interval = \S+\nend\n)");
  const std::vector<std::string> lines = split_lines(text);
  const std::size_t last_section = text.rfind("subsection ");
  return starts_with(text, parameters_header) && last_section != std::string::npos &&
         text.size() - last_section < 100 && std::regex_match(text.substr(last_section), ending) &&
         std::none_of(lines.begin() + 1, lines.end(),
                      [](const std::string &line) { return starts_with(line, "#"); });
}

bool is_readable_file(const fs::path &file)
{
  return fs::is_regular_file(fs::symlink_status(file)) && access(file.c_str(), R_OK) == 0;
}
} // namespace

bool is_output_name(const std::string &name, const std::string &command, bool with_images)
{
  const OutputName *known = find_name(name);
  return known && (known->commands.empty() || is_one_of(command, known->commands)) &&
         (with_images || !ends_with(name, ".nii.gz"));
}

bool is_plan_file(const std::string &name)
{
  return is_one_of(name, "plan.prm, schedule.csv, dose.nii.gz, dose-map.nii.gz");
}

std::string seal_of(const std::string &name, std::string_view text)
{
  return format("{}{:016x}", seal_start,
                hash_bytes(text.data(), text.size(), hash_bytes(name.data(), name.size())));
}

OwnFiles::OwnFiles(const std::string &folder) : folder(folder)
{
  read_summary();
  std::error_code absent;
  for (const auto &entry : fs::directory_iterator(folder, absent))
    kinds[entry.path().filename()] = classify(entry.path().filename());
  disown_late_files();
}

std::string OwnFiles::fingerprint(const std::string &file)
{
  return format("{:016x}", hash_file(file));
}

void OwnFiles::read_summary()
{
  constexpr std::size_t largest_summary = std::size_t(1) << 30;
  const std::string file = folder / "summary.json";
  if (!is_readable_file(file))
    return;
  const auto summary = nlohmann::json::parse(read_head(file, largest_summary), nullptr, false);
  try {
    if (!summary.contains("format") || !summary.at("versions").contains("OncoQMC"))
      return;
    if (summary.contains("files"))
      fingerprints = summary["files"].get<std::map<std::string, std::string>>();
    command = summary.at("command");
  } catch (const nlohmann::json::exception &) {
    command.clear(); // Someone else's JSON.
  }
}

Kind OwnFiles::classify(const std::string &name) const
{
  const fs::path file = folder / name;
  static const Regex temporary(R"((.*)\.[0-9a-f]{8}\.partial)");
  std::smatch parts;
  const bool is_temporary = std::regex_match(name, parts, temporary);
  const OutputName *known = find_name(is_temporary ? parts.str(1) : name);
  if (!known || !is_readable_file(file))
    return Kind::foreign;
  if (is_temporary)
    return Kind::scrap;
  if (name == "summary.json")
    return command.empty() ? Kind::foreign : Kind::result;
  if (known->kind == Kind::log && starts_as_ours(file))
    return fs::is_empty(file) || is_sealed(file) ? Kind::log : Kind::unsealed_log;
  if (known->kind == Kind::checkpoint) {
    // Damage may have hit its start. Its name is no accident where our log lies beside it.
    const bool is_ours = starts_as_ours(file) || classify("oncoqmc.log") != Kind::foreign;
    return is_ours ? Kind::checkpoint : Kind::foreign;
  }
  if (ends_with(name, ".prm"))
    return is_unchanged_parameter_file(name) ? known->kind : Kind::foreign;
  return known->kind == Kind::result && is_unchanged_result(name) ? Kind::result : Kind::foreign;
}

bool OwnFiles::is_listed(const std::string &name) const
{
  return fingerprints && fingerprints->count(name) > 0;
}

bool OwnFiles::is_unchanged_result(const std::string &name) const
{
  if (!fingerprints)
    return starts_as_ours(folder / name);
  return is_listed(name) && fingerprints->at(name) == fingerprint(folder / name);
}

bool OwnFiles::is_unchanged_parameter_file(const std::string &name) const
{
  if (is_listed(name))
    return is_unchanged_result(name);
  if (!starts_as_ours(folder / name))
    return false;
  if (is_sealed(folder / name)) // If the summary's list lacks it, it came from another folder.
    return !fingerprints;
  const bool is_of_compare = name.find("-plan") != std::string::npos;
  return looks_as_released(read_whole(folder / name)) &&
         (!is_of_compare || command.empty() || command == "compare");
}

/// Whether it is one of the files that users edit, and neither a hash nor a seal vouches for it.
bool OwnFiles::has_only_its_looks(const std::string &name) const
{
  if (is_listed(name))
    return false;
  if (name == "schedule.csv") // An optimisation on the sphere has only the second.
    return kinds.count("dose.nii.gz") + kinds.count("dvh.csv") > 0;
  return ends_with(name, ".prm") && !is_sealed(folder / name);
}

// We write those files before some result or checkpoint. One that is newer than all of these has
// been edited or copied since.
void OwnFiles::disown_late_files()
{
  std::vector<std::string> doubtful;
  std::optional<fs::file_time_type> last_written;
  for (const auto &[name, kind] : kinds) {
    if (kind != Kind::result && kind != Kind::checkpoint && kind != Kind::parameters)
      continue;
    const fs::file_time_type written = fs::last_write_time(folder / name);
    if (has_only_its_looks(name))
      doubtful.push_back(name);
    else if (!last_written || written > *last_written)
      last_written = written;
  }
  for (const std::string &name : doubtful)
    if (!last_written || fs::last_write_time(folder / name) > *last_written)
      kinds[name] = Kind::foreign;
}
} // namespace oncoqmc
