#include <oncoqmc/base/log.h>
#include <oncoqmc/base/shared_reading.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/folder_storage.h>
#include <oncoqmc/output/delivery.h>

namespace oncoqmc {
namespace {
/// The states go to their files as the solve passes them, since all would not fit the memory.
Summary solve(const StudySettings &settings, const StudyOptions &options, FolderStorage &storage)
{
  SolutionSeries series;
  const auto write_state = [&](const StudyInputs &inputs, double time, const NodalState &state) {
    if (storage.folder())
      series.add(*storage.folder(), inputs, time, state);
  };
  const SolveResults results = solve_study(
      settings, {options.y_file, options.gradient, write_state}, {options.world, storage});
  return deliver(results, series, {storage.folder(), options.arrays});
}

std::vector<StudySettings> read_all(const StudyOptions &options)
{
  std::vector<StudySettings> plans;
  for (std::size_t file = 0; file < options.files.size(); ++file)
    plans.push_back(options.read(file));
  return plans;
}
} // namespace

StudySettings StudyOptions::read(std::size_t file) const
{
  StudySettings settings;
  read_collectively(world, [&] { settings = StudySettings::read(files.at(file), set); });
  return settings;
}

Summary run_study_command(const std::string &command, const StudyOptions &options)
{
  const logging::Session session;
  if (command == "cohort")
    return run_cohort_command(options);
  const std::vector<StudySettings> plans = read_all(options);
  const StudySettings &settings = plans.at(0);
  FolderStorage storage(command == "solve" && options.gradient ? "solve --gradient" : command,
                        options);
  const StudyContext context = {options.world, storage};
  const auto delivered = [&](const auto &results) {
    return deliver(results, {storage.folder(), options.arrays});
  };

  if (command == "run")
    return delivered(run_study(settings, context));
  if (command == "solve")
    return solve(settings, options, storage);
  if (command == "check")
    return delivered(check_study(settings, context));
  if (command == "kl")
    return delivered(kl_study(settings, context));
  if (command == "calibrate")
    return delivered(calibrate_study(settings, context));
  if (command == "target")
    return delivered(target_study(settings, context));
  if (command == "budget")
    return delivered(budget_study(settings, options.tolerance, context));
  if (command == "sensitivity")
    return delivered(sensitivity_study(settings, context));
  if (command == "compare")
    return delivered(compare_study(plans, context));
  if (command == "select")
    return delivered(select_study(plans, context));
  if (command == "optimize")
    return delivered(optimize_study(settings, context));
  throw InputError("command", "there is no study " + quote(command), "See \"oncoqmc --help\"");
}
} // namespace oncoqmc
