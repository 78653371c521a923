#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/plan_comparison.h>
#include <oncoqmc/output/plan_files.h>
#include <oncoqmc/output/terminal.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
void optimize(const StudyOptions &options, const StudySettings &settings)
{
  const Stopwatch setup;
  const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
  inputs.check_sampling();
  std::optional<PlanSpace> space;
  inputs.groups().run([&] { space.emplace(inputs); });
  const OutputFolder folder = options.claim_folder("optimize", {&inputs}, "-optimize");
  SearchLog log(folder.checkpoints(), inputs);
  Checkpoints of_given(folder.checkpoints(), "plan0", inputs);

  print_inputs(inputs);
  ForwardModel model = inputs.make_forward_model();
  print_spectra(model.fields);
  const PointSet points = make_points(settings.sampling, model, inputs.scenario);
  of_given.use_points(points);
  folder.open(2 * of_given.room_for(settings.sampling));
  folder.write_parameters(settings);
  const Forecaster given(inputs, model, points, &of_given);
  Summary summary("optimize", inputs, &model.fields, setup.seconds());
  announce_calibration(given.calibration.get(), summary);

  const OptimizedPlan found = optimize_plan(*space, given, log);
  if (!found.has_converged)
    logging::warn("The search was still gaining when its evaluations ran out, so a somewhat better "
                  "plan may exist.");
  write_plan(folder, *space, found);

  // The comparison reads the new plan from its files, as any later study will.
  logging::info("Optimization: both plans on fresh samples");
  std::optional<StudyInputs> proposed;
  {
    std::vector<std::string> repeated;
    const logging::Capture quiet(repeated);
    proposed.emplace(
        StudyInputs::read(StudyOptions{{folder.file("plan.prm")}}.read(), MPI_COMM_WORLD, &inputs));
  }
  require_same_samples(inputs, *proposed);
  PlanComparison comparison(given, of_given);
  Checkpoints of_new(folder.checkpoints(), "plan1", *proposed);
  comparison.add(*proposed, of_new);
  comparison.compare(summary);
  on_first_rank(MPI_COMM_WORLD, [&] {
    const std::string verdict = describe_gain(*space, comparison.plans);
    summary.add(found, verdict);
    for (const std::string &line : proposed->plan_figures.describe())
      logging::info("New plan: " + line);
    logging::info(verdict);
    if (found.least_bed)
      logging::info(format(
          "Scaled down to a BED of {:.4g} Gy, it does as well as the given plan with {:.4g} Gy.",
          *found.least_bed, found.given_bed));
    logging::info(format("Limits that bind: {}.\nThis is research, and no advice on treatment.",
                         found.binding_limits.empty() ? "none" : join(found.binding_limits, "; ")));
  });
  comparison.write(folder, summary);
}
} // namespace

void optimize_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] { optimize(options, settings); });
}
} // namespace oncoqmc
