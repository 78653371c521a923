#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/summary.h>

namespace oncoqmc {
StudySettings StudyOptions::read(std::size_t file) const
{
  StudySettings settings;
  collectively(MPI_COMM_WORLD, [&] { settings = read_settings(files.at(file), overrides); });
  return settings;
}

OutputFolder StudyOptions::claim_folder(const StudySettings &settings,
                                        const std::string &suffix) const
{
  using Mode = OutputFolder::Mode;
  return {!output.empty()                      ? output
          : !settings.output_directory.empty() ? settings.output_directory
                                               : "output/" + settings.name() + suffix,
          resume      ? Mode::resume
          : overwrite ? Mode::overwrite
                      : Mode::refuse,
          MPI_COMM_WORLD};
}

void conclude(const OutputFolder &folder, const Summary &summary)
{
  folder.write("summary.json", [&] { return summary.text(); });
  logging::info("The results are in " + folder.path);
}
} // namespace oncoqmc
