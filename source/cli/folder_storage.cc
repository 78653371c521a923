#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/folder_storage.h>

namespace oncoqmc {
namespace {
/// It keeps the default folders of one file's studies apart.
std::string suffix_of(const std::string &command)
{
  if (command == "calibrate")
    return "-fit";
  return is_one_of(command, "run, solve, solve --gradient, kl") ? "" : "-" + command;
}
} // namespace

OutputFolder::Mode mode_of(const StudyOptions &options)
{
  if (options.resume)
    return OutputFolder::Mode::resume;
  return options.overwrite ? OutputFolder::Mode::overwrite : OutputFolder::Mode::refuse;
}

std::string choose_output_path(const std::string &command, const StudyOptions &options,
                               const StudySettings &settings)
{
  if (!options.output.empty() || !options.writes_by_default || command == "check")
    return options.output;
  if (!settings.output_directory.empty())
    return settings.output_directory;
  return "output/" + settings.name() + suffix_of(command);
}

CheckpointFolder FolderStorage::claim(const std::vector<std::shared_ptr<const StudyInputs>> &plans)
{
  const std::string path = choose_output_path(command, options, plans[0]->settings);
  if (path.empty())
    return Storage::claim(plans);

  const bool writes_images = plans[0]->scan || command == "optimize";
  OutputFolder::Claim claim = {command, mode_of(options), {options.y_file}, writes_images};
  for (const auto &plan : plans)
    claim.inputs.insert(claim.inputs.end(), plan->settings.input_files.begin(),
                        plan->settings.input_files.end());
  claimed_plans = plans;
  return claimed.emplace(path, std::move(claim), options.world).checkpoints();
}

void FolderStorage::open(double needed_bytes)
{
  if (!claimed)
    return;
  claimed->open(needed_bytes);
  if (command == "compare" || command == "select")
    for (std::size_t i = 0; i < claimed_plans.size(); ++i)
      claimed->write_parameters(
          claimed_plans[i]->settings,
          format("parameters-{}{}", command == "select" ? "model" : "plan", i));
  else if (command != "check")
    claimed->write_parameters(claimed_plans[0]->settings);
}
} // namespace oncoqmc
