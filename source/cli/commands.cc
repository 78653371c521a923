#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/summary.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
StudySettings StudyOptions::read(std::size_t file) const
{
  StudySettings settings;
  collectively(MPI_COMM_WORLD, [&] { settings = StudySettings::read(files.at(file), overrides); });
  return settings;
}

OutputFolder StudyOptions::claim_folder(const std::string &command,
                                        const std::vector<const StudyInputs *> &inputs,
                                        const std::string &suffix) const
{
  using Mode = OutputFolder::Mode;
  OutputFolder::Claim claim = {command,
                               resume      ? Mode::resume
                               : overwrite ? Mode::overwrite
                                           : Mode::refuse,
                               {y_file},
                               inputs[0]->scan || command == "optimize"};
  for (const StudyInputs *one : inputs)
    claim.inputs.insert(claim.inputs.end(), one->settings.input_files.begin(),
                        one->settings.input_files.end());
  const StudySettings &settings = inputs[0]->settings;
  return {!output.empty()                      ? output
          : !settings.output_directory.empty() ? settings.output_directory
                                               : "output/" + settings.name() + suffix,
          std::move(claim), MPI_COMM_WORLD};
}

void announce_calibration(const Calibration *calibration, Summary &summary)
{
  if (!calibration)
    return;
  print_calibration(*calibration);
  summary.add(*calibration);
}

void announce_resumption(const StudyOptions &options, const Checkpoints &checkpoints)
{
  if (const std::uint64_t saved = checkpoints.state.n_samples; options.resume)
    logging::info(saved > 0 ? format("Resuming after {} solves", saved)
                            : "Nothing is saved yet: starting afresh");
}
} // namespace oncoqmc
