#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
void calibrate_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] {
    if (settings.scans.files.empty())
      throw InputError("Scans/Files", "there are no scans to fit",
                       "Name the follow-up scans, and give their Times");
    const Stopwatch setup;
    const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
    const OutputFolder folder = options.claim_folder("calibrate", {&inputs}, "-fit");
    print_inputs(inputs);
    ForwardModel model = inputs.make_forward_model();
    print_spectra(model.fields);
    folder.open();
    folder.write_parameters(settings);

    Summary summary("calibrate", inputs, &model.fields, setup.seconds());
    const auto calibration = Calibration::obtain(inputs, model, folder.path);
    announce_calibration(calibration.get(), summary);
    folder.write("scans.csv", [&] { return scans_csv(calibration->assessment); });
    const ReportedPlan reported = {&inputs, nullptr, draw_pictures(inputs, *calibration)};
    summary.finish(MPI_COMM_WORLD);
    folder.write("report.html", [&] { return print_report(summary, {reported}); });
    folder.conclude(summary);
  });
}
} // namespace oncoqmc
