#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/summary.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

#include <algorithm>

namespace oncoqmc {
void kl_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] {
    if (std::none_of(settings.prior.fields.begin(), settings.prior.fields.end(),
                     [](const FieldSettings &field) {
                       return field.n_terms() > 0 && field.model()->law() == Law::normal;
                     }))
      throw InputError("Diffusion/Model", "neither field is lognormal, so there is no expansion",
                       "Set Model = lognormal for Diffusion or Proliferation");
    const Stopwatch setup;
    const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
    const OutputFolder folder = options.claim_folder("kl", {&inputs});
    print_inputs(inputs);
    const FieldBasis fields = inputs.make_fields(settings.prior);
    print_spectra(fields);
    folder.open();
    folder.write_parameters(settings);

    Summary summary("kl", inputs, &fields, setup.seconds());
    folder.write("spectrum.csv", [&] { return spectrum_csv(fields); });
    write_modes(folder, inputs, fields);
    summary.finish(MPI_COMM_WORLD);
    folder.conclude(summary);
  });
}
} // namespace oncoqmc
