#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/summary.h>
#include <oncoqmc/output/terminal.h>

#include <algorithm>

namespace oncoqmc {
void check_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] {
    const Stopwatch setup;
    Problem problem(settings, MPI_COMM_WORLD);
    problem.check_sampling();
    // Only a normalized variance can fail for a reason that needs the modes.
    if (std::any_of(settings.fields.begin(), settings.fields.end(), [](const FieldSettings &field) {
          return field.is_lognormal() && field.normalize_variance;
        }))
      problem.prepare();
    print_problem(problem, true);
    logging::info("The input passes all checks.");
    if (options.output.empty())
      return;
    const OutputFolder folder = options.claim_folder(settings);
    folder.open();
    Summary summary("check", problem, setup.seconds());
    summary.finish(MPI_COMM_WORLD);
    conclude(folder, summary);
  });
}
} // namespace oncoqmc
