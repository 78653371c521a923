#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
namespace {
void budget(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
  inputs.check_sampling();
  const SamplingSettings &sampling = settings.sampling;
  const OutputFolder folder = options.claim_folder("budget", {&inputs}, "-budget");
  Checkpoints checkpoints(folder.checkpoints(), "pilot", inputs);
  print_inputs(inputs);
  const BudgetVariants variants(inputs);
  ForwardModel model = inputs.make_forward_model();
  print_spectra(model.fields);
  const PointSet points = make_points(sampling, model, inputs.scenario)
                              .with_points(std::min(sampling.points, most_pilot_points));
  checkpoints.use_points(points);
  folder.open(checkpoints.room_for(points.settings));
  folder.write_parameters(settings);
  const Forecaster prepared(inputs, model, points, &checkpoints);
  const SampleSequence study = prepared.sequence();
  announce_resumption(options, checkpoints);
  Summary summary("budget", inputs, &model.fields, setup.seconds());
  announce_calibration(prepared.calibration.get(), summary);

  logging::info("Budget: solving with the given settings");
  const Forecast pilot(study, sample(study, checkpoints));
  const ReportedPlan reported = {
      &inputs, &pilot, draw_pictures(inputs, study, pilot.maps, prepared.calibration.get())};
  const double tolerance = options.tolerance > 0             ? options.tolerance
                           : sampling.relative_tolerance > 0 ? sampling.relative_tolerance
                                                             : 1e-3;
  const Budget errors =
      estimate_budget(inputs, variants, study, pilot, folder.checkpoints(), tolerance);
  if (is_root())
    print_budget(pilot, errors);

  summary.add(pilot, sampling);
  summary.add(errors);
  summary.add_posterior(study, pilot);
  summary.finish(MPI_COMM_WORLD);
  folder.write("budget.csv", [&] { return budget_csv(errors); });
  folder.write("truncation.csv", [&] { return truncation_csv(errors); });
  folder.write("report.html", [&] { return print_report(summary, {reported}); });
  folder.conclude(summary);
}
} // namespace

void budget_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { budget(options, settings); });
}
} // namespace oncoqmc
