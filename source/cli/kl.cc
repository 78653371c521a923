#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/summary.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
void kl_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] {
    if (!has_lognormal(settings.fields))
      throw InputError("Diffusion/Model", "neither field is lognormal, so there is no expansion",
                       "Set Model = lognormal for Diffusion or Proliferation");
    const Stopwatch setup;
    Problem problem(settings, MPI_COMM_WORLD);
    const OutputFolder folder = options.claim_folder(settings);
    folder.open();
    folder.write_parameters(settings);
    print_problem(problem, false);
    problem.prepare();
    print_spectra(*problem.fields);

    Summary summary("kl", problem, setup.seconds());
    folder.write("spectrum.csv", [&] { return spectrum_csv(*problem.fields); });
    write_modes(folder, problem);
    summary.finish(MPI_COMM_WORLD);
    conclude(folder, summary);
  });
}
} // namespace oncoqmc
