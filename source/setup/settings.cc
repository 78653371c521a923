#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/patient_file.h>
#include <oncoqmc/records/days.h>
#include <oncoqmc/setup/sampling_method.h>
#include <oncoqmc/setup/settings.h>
#include <oncoqmc/setup/study_images.h>
#include <oncoqmc/setup/tolerance.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
/// How many of the parameters whose paths start so are not at their defaults.
std::size_t count_set(const StudySettings &settings, const std::string &prefix)
{
  const std::vector<Parameter> defaults = StudySettings().list();
  std::size_t count = 0;
  for (std::size_t i = 0; i < defaults.size(); ++i)
    if (starts_with(defaults[i].path, prefix) && settings.parameters[i].value != defaults[i].value)
      ++count;
  return count;
}

bool is_set(const StudySettings &settings, const std::string &prefix)
{
  return count_set(settings, prefix) > 0;
}

/// Visibility needs no Files: it also applies to the initial condition, and to a future scan. A
/// grown tumour's fit to its first scan uses some more settings.
void warn_of_unused_scan_settings(const StudySettings &settings)
{
  const bool has_visibility = settings.prior.visibility.spread > 0;
  const bool is_grown = settings.model.initial_condition.is_grown();
  std::size_t n_used = has_visibility ? count_set(settings, "Scans/Visibility/") : 0;
  if (is_grown)
    n_used +=
        count_set(settings, "Scans/Noise") + count_set(settings, "Scans/Least effective share");
  if (!settings.treatment.schedule_file.empty())
    n_used += count_set(settings, "Scans/Patient");
  if (!settings.scans.files.empty() || count_set(settings, "Scans/") == n_used)
    return;
  if (is_grown)
    logging::warn(
        "The settings under Scans that are about follow-ups are unused, since there are no Files.");
  else
    logging::warn(format("The settings under Scans{} are unused, since there are no Files.",
                         has_visibility ? ", but for Visibility," : ""));
}

/// A patient's file supplies what the parameters leave open.
void adopt_scans(StudySettings &settings)
{
  settings.anatomy = settings.images.reference;
  settings.scan_files = settings.scans.files;
  warn_of_unused_scan_settings(settings);
  require_files(settings.scans.files, "Scans/Files");
  if (const std::string file = settings.scans.patient_file(); !file.empty()) {
    const PatientFile patient(file);
    for (const std::string &image : patient.files())
      settings.scan_files.push_back(image);
    if (!settings.mesh.has_files() && !is_set(settings, "Mesh/Box"))
      settings.mesh.file = patient.brain_mask;
    if (!is_set(settings, "Initial condition/")) {
      settings.model.initial_condition.type = InitialConditionSettings::Type::image;
      settings.model.initial_condition.image = file;
    }
    if (settings.treatment.schedule_file.empty() && !is_set(settings, "Radiotherapy/Times") &&
        !is_set(settings, "Chemotherapy/Times"))
      settings.treatment.schedule_file = file;
    if (settings.treatment.start_date.empty())
      settings.treatment.start_date =
          patient.visits[0].time.substr(0, std::string_view("2026-03-02").size());
    if (settings.anatomy.empty())
      settings.anatomy = patient.anatomy;
  }
  settings.input_files.insert(settings.input_files.end(), settings.scan_files.begin(),
                              settings.scan_files.end());
  for (const std::string &file :
       {settings.scans.patient_file(), settings.model.initial_condition.image})
    if (is_patient_file(file) && settings.images.placement == Placement::automatic)
      settings.images.placement = PatientFile(file).placement();
}

void check_equations(const StudySettings &settings)
{
  const Equations *equations = settings.model.equations.get();
  if (!equations)
    return;
  if (settings.solver.mass == SolverSettings::Mass::consistent)
    throw InputError("Solver/Mass matrix", "Equations are evaluated at the vertices", "Use lumped");
  for (const auto &[field, name] :
       {std::pair(diffusion_input, "a"), {proliferation_input, "kappa"}})
    if (!depends_on(equations->all_formulas(), symbol::diffusion + field) &&
        is_set(settings, format("{}/", input_sections[field])))
      logging::warn(format("The settings under {} are unused, since no formula of the Equations "
                           "depends on {}.",
                           input_sections[field], name));
}

/// The date that Patient::read() will find for day 0. That gives the files' warnings too.
std::optional<Date> find_date_of_day_0(const StudySettings &settings)
{
  const logging::Silence quiet;
  const ScanSettings &scans = settings.scans;
  std::optional<Date> start = settings.treatment.given_start();
  if (!start && scans.has_table() && settings.model.initial_condition.is_from_table())
    start = find_start_of_volumes(
        scans.files[0], LabelGroup::list(scans.labels, settings.model.equations.get())[0].own,
        scans.patient);
  return start ? start : settings.treatment.schedule().start;
}
} // namespace

void require_files(const std::vector<std::string> &files, const std::string &parameter)
{
  for (const std::string &file : files)
    try {
      require_input(file);
    } catch (const InputError &error) {
      throw InputError(parameter, error.where + ": " + error.cause, error.remedy);
    }
}

void StudySettings::declare(ParameterTable &table)
{
  table.add_path(
      "Output directory", output_directory, ParameterTable::PathKind::directory,
      "a folder, or nothing",
      "Where the results go. Empty: output/NAME in the working directory, for NAME.prm.");
  table.last_affects(affects::nothing);
  mesh.declare(table);
  images.declare(table);
  time.declare(table);
  model.initial_condition.declare(table);
  const auto declare_input = [&](Input input, const std::function<void()> &declare_own) {
    table.section(input_sections[input], [&] {
      declare_own();
      prior.declare(table, input);
    });
  };
  declare_input(diffusion_input, [&] {
    model.diffusion.declare(table, "mm^2/day");
    table.all_affect(affects::prior | affects::discretization, [&] { anisotropy.declare(table); });
  });
  declare_input(proliferation_input, [&] { model.proliferation.declare(table, "1/day"); });
  model.typed.declare(table);
  prior.kl.declare(table);
  declare_input(radiotherapy_input, [&] {
    table.all_affect(affects::forecast | affects::fit_after_radiotherapy,
                     [&] { treatment.declare_radiotherapy(table); });
  });
  declare_input(chemotherapy_input, [&] {
    table.all_affect(affects::forecast | affects::fit_after_chemotherapy,
                     [&] { treatment.declare_chemotherapy(table); });
  });
  // The fit knows the doses that precede the scans, wherever they are listed.
  table.section("Schedule", affects::forecast, [&] { treatment.declare_schedule(table); });
  surgery.declare(table);
  table.section("Scans", [&] {
    scans.declare(table);
    prior.visibility.declare(table);
  });
  table.section("Quantities of interest", affects::forecast, [&] {
    table.add("Threshold", threshold, {0, 1}, "",
              "Tissue counts as tumour where u is at least this.");
    table.add_text("Integrals", model.integrals,
                   "pairs such as left: u * (x < 0), separated by semicolons", "",
                   "Each is a further quantity: the integral of a formula of u, the species, x, y, "
                   "z, t, the Maps and the tissues.");
    table.last_affects(affects::forecast | affects::pairing);
    images.declare_reference(table);
  });
  std::vector<std::string> meanings;
  for (const SamplingMethod &method : SamplingMethods::all())
    meanings.push_back(format("{} is {}.", method.name, method.meaning));
  sampling.declare(table, SamplingMethods::names(), join(meanings, " "));
  optimization.declare(table);
  target.declare(table);
  table.section("Solver", [&] {
    solver.declare(table);
    treatment.declare_sampling(table);
  });
  table.section("Checkpoint", [&] {
    table.add(
        "Interval", checkpoint_interval, Bounds::at_least(0), "seconds",
        "The time between checkpoints of a study. One is also saved at the end, and on SIGTERM "
        "or SIGINT.");
    table.last_affects(affects::nothing);
  });
}

bool StudySettings::has_discretization_of(const StudySettings &other) const
{
  const std::vector<Parameter> own = list(), others = other.list();
  for (std::size_t i = 0; i < own.size(); ++i)
    if ((own[i].influence & affects::discretization) != 0 && own[i].value != others[i].value)
      return false;
  return mesh.coarsened_to == other.mesh.coarsened_to &&
         discretization().has_plain_diffusion == other.discretization().has_plain_diffusion;
}

std::string StudySettings::name() const
{
  return std::filesystem::path(file).stem();
}

void StudySettings::with_origins(const std::function<void()> &work) const
{
  try {
    work();
  } catch (const InputError &error) {
    throw locate(error, parameters, file);
  }
}

void StudySettings::read_formulas_and_spreads()
{
  model.equations = prior.equations =
      Equations::read(model.typed, scans.shown, !model.integrals.empty());
  prior.complete();
}

StudySettings StudySettings::read(const std::string &file,
                                  const std::vector<std::string> &overrides,
                                  const std::vector<Assignment> &assignments)
{
  const logging::Session session;
  StudySettings settings;
  ParameterTable table;
  settings.declare(table);
  if (!file.empty())
    settings.input_files = read_parameter_file(file, table);
  for (const auto &assignment : overrides)
    apply_override(assignment, table);
  for (const auto &[path, value, origin, directory] : assignments)
    table.set(path, value, origin, directory);
  settings.file = file;
  settings.treatment.patient = settings.scans.patient;
  settings.parameters = table.parameters();

  if (std::all_of(settings.parameters.begin(), settings.parameters.end(),
                  [](const Parameter &parameter) { return parameter.origin.empty(); }))
    logging::warn(file + " sets no parameter, so all have their defaults.");
  for (const Parameter &parameter : settings.parameters)
    if (parameter.names_file)
      require_files({settings.input_files.emplace_back(parameter.value)},
                    parameter.origin + ": " + parameter.path);
  settings.with_origins([&] {
    settings.read_formulas_and_spreads();
    check_equations(settings);
    require_files(settings.model.typed.map_files(), "Equations/Maps");
    adopt_scans(settings);
    require_files(settings.surgery.cavities, "Surgery/Cavities");
    require_files(settings.mesh.map_files(), "Mesh/Tissue maps");
    for (const auto &images : {settings.anisotropy.files(), settings.surgery.cavities,
                               settings.mesh.map_files(), settings.model.typed.map_files()})
      settings.input_files.insert(settings.input_files.end(), images.begin(), images.end());
    adopt_dicom(settings);
    bring_into_one_frame(settings);
    resolve_dates(table, [&] { return find_date_of_day_0(settings); });
  });
  settings.parameters = table.parameters();
  read_kind_of_tolerance(settings);
  settings.sampling.independent = SamplingMethods::named(settings.sampling.method).is_independent;
  settings.with_origins([&] { settings.sampling.check(); });
  settings.warnings = session.warnings();
  return settings;
}

std::vector<Parameter> StudySettings::list() const
{
  StudySettings settings = *this;
  ParameterTable table;
  settings.declare(table);
  return table.parameters();
}
} // namespace oncoqmc
