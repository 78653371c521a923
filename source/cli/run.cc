#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
void run(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
  inputs.check_sampling();
  const SamplingSettings &sampling = settings.sampling;
  const OutputFolder folder = options.claim_folder("run", {&inputs});
  Checkpoints checkpoints(folder.checkpoints(), "", inputs);
  checkpoints.require_at_most(sampling.points * sampling.shifts);

  print_inputs(inputs);
  ForwardModel model = inputs.make_forward_model();
  print_spectra(model.fields);
  const PointSet points = make_points(sampling, model, inputs.scenario);
  checkpoints.use_points(points);
  folder.open(checkpoints.room_for(sampling));
  folder.write_parameters(settings);
  const Forecaster prepared(inputs, model, points, &checkpoints);
  const SampleSequence study = prepared.sequence();
  print_sampling_plan(study);
  announce_resumption(options, checkpoints);

  Summary summary("run", inputs, &model.fields, setup.seconds());
  announce_calibration(prepared.calibration.get(), summary);
  const Forecast results = prepared.run(&checkpoints);
  print_study(study, results);
  logging::info(
      "The error bars cover sampling only; \"oncoqmc budget\" estimates the other errors.");

  on_first_rank(MPI_COMM_WORLD, [&] {
    write_samples_csv(folder.file("samples.csv"), results.table, sampling.shifts);
  });
  folder.write("convergence.csv", [&] { return convergence_csv(results); });
  folder.write("forecast.csv", [&] { return forecast_csv(results); });
  write_maps(folder, inputs, results.maps);
  const ReportedPlan reported = {
      &inputs, &results, draw_pictures(inputs, study, results.maps, prepared.calibration.get())};
  summary.add(results, sampling);
  summary.add_posterior(study, results);
  if (prepared.calibration)
    folder.write("scans.csv", [&] { return scans_csv(prepared.calibration->assessment); });
  summary.finish(MPI_COMM_WORLD);
  folder.write("report.html", [&] { return print_report(summary, {reported}); });
  folder.conclude(summary);
}
} // namespace

void run_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { run(options, settings); });
}
} // namespace oncoqmc
