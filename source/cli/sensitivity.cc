#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
void sensitivity(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  if (settings.prior.list_terms().empty())
    throw InputError(settings.file, "no input is uncertain",
                     "Set a Spread, or a Model for Diffusion or Proliferation");
  if (settings.sampling.shifts < 2)
    throw InputError("Sampling/Shifts", "the error bars of the indices need at least 2",
                     "Set Shifts = 16");
  const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
  const unsigned n_independent_samples = inputs.scans ? 1 : 2;
  inputs.check_sampling(n_independent_samples);
  const SamplingSettings &sampling = settings.sampling;
  const OutputFolder folder = options.claim_folder("sensitivity", {&inputs}, "-sensitivity");
  Checkpoints checkpoints(folder.checkpoints(), "first", inputs);
  checkpoints.require_at_most(sampling.points * sampling.shifts);

  print_inputs(inputs);
  ForwardModel model = inputs.make_forward_model();
  print_spectra(model.fields);
  const PointSet points = make_points(sampling, model, inputs.scenario, n_independent_samples);
  checkpoints.use_points(points);
  folder.open(checkpoints.room_for(sampling));
  folder.write_parameters(settings);
  std::optional<Forecaster> posterior;
  std::unique_ptr<const Sampler> sampler, unmixed;
  if (inputs.scans)
    posterior.emplace(inputs, model, points, &checkpoints);
  else {
    sampler =
        make_sampler({model, inputs.scenario, points, checkpoints.state.findings, true, &inputs});
    unmixed =
        std::make_unique<MixedSample>(*sampler, model.fields.terms, std::array<bool, n_inputs>{});
  }
  const SampleSequence first = posterior
                                   ? posterior->sequence()
                                   : SampleSequence{model,    inputs.scenario,    points,
                                                    *unmixed, settings.threshold, settings.file};
  print_sampling_plan(first);
  announce_resumption(options, checkpoints);

  Summary summary("sensitivity", inputs, &model.fields, setup.seconds());
  const Calibration *calibration = posterior ? posterior->calibration.get() : nullptr;
  announce_calibration(calibration, summary);
  const Sensitivity shares =
      posterior ? regress_sensitivity(first, checkpoints)
                : estimate_sensitivity(inputs, first, *sampler, checkpoints, folder.checkpoints());
  print_tolerance(sampling, shares.results);
  on_first_rank(MPI_COMM_WORLD, [&] {
    print_sensitivity(shares);
    summary.add(shares.results, sampling);
    summary.add(shares);
    summary.add_posterior(first, shares.results);
  });
  folder.write("sensitivity.csv", [&] { return sensitivity_csv(shares); });

  const SingleGradient gradient = differentiate_once(
      inputs, model,
      calibration ? to_samples(model.fields.laws, &calibration->fit.mode, 1).y : Vector());
  write_maps(folder, inputs, gradient);
  const ReportedPlan reported = {
      &inputs, &shares.results,
      draw_pictures(inputs, first, shares.results.maps, calibration, name_maps(gradient))};
  summary.finish(MPI_COMM_WORLD);
  folder.write("report.html", [&] { return print_report(summary, {reported}); });
  folder.conclude(summary);
}
} // namespace

void sensitivity_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { sensitivity(options, settings); });
}
} // namespace oncoqmc
