#include <oncoqmc/base/files.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/settings.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
StudySettings::StudySettings()
{
  fields[proliferation_field].variance = 0.0682;
}

void StudySettings::declare(ParameterTable &table)
{
  table.add_path(
      "Output directory", output_directory, ParameterTable::PathKind::directory,
      "a folder, or nothing",
      "Where the results go. Empty: output/NAME in the working directory, for NAME.prm.");
  mesh.declare(table);
  model.time.declare(table);
  model.initial_condition.declare(table);
  table.section(field_sections[diffusion_field], [&] {
    model.diffusion.declare(table, "mm^2/day");
    fields[diffusion_field].declare(table);
  });
  table.section(field_sections[proliferation_field], [&] {
    model.proliferation.declare(table, "1/day");
    fields[proliferation_field].declare(table);
  });
  kl.declare(table);
  model.treatment.declare(table);
  table.section("Quantities of interest", [&] {
    table.add("Threshold", threshold, {0, 1}, "",
              "Tissue counts as tumour where u is at least this.");
    table.add_path("Reference image", reference_image, ParameterTable::PathKind::input_file,
                   "a NIfTI file, or nothing",
                   "The maps are also written as NIfTI on this scan's grid. Empty: on that of the "
                   "initial condition or a dose map, if one is an image.");
  });
  sampling.declare(table);
  table.section("Solver", [&] {
    solver.declare(table);
    model.treatment.declare_sampling(table);
  });
  table.section("Checkpoint", [&] {
    table.add("Interval", checkpoint_interval, Bounds::at_least(0), "seconds",
              "The time between checkpoints of a run. One is also saved at the end, and on SIGTERM "
              "or SIGINT.");
  });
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

StudySettings read_settings(const std::string &file, const std::vector<std::string> &overrides)
{
  StudySettings settings;
  ParameterTable table;
  settings.declare(table);
  read_parameter_file(file, table);
  for (const auto &assignment : overrides)
    apply_override(assignment, table);
  settings.file = file;
  settings.parameters = table.parameters();

  if (std::all_of(settings.parameters.begin(), settings.parameters.end(),
                  [](const Parameter &parameter) { return parameter.origin.empty(); }))
    logging::warn(file + " sets no parameter, so all have their defaults.");
  for (const Parameter &parameter : settings.parameters)
    try {
      if (parameter.names_file)
        require_file(parameter.value);
    } catch (const InputError &error) {
      throw InputError(parameter.origin + ": " + parameter.path, error.where + ": " + error.cause,
                       error.remedy);
    }
  settings.with_origins([&] { settings.sampling.check(); });
  return settings;
}

std::vector<Parameter> default_parameters()
{
  StudySettings settings;
  ParameterTable table;
  settings.declare(table);
  return table.parameters();
}
} // namespace oncoqmc
