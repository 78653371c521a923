#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/cli/plan_comparison.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>
#include <oncoqmc/setup/sampling_method.h>

#include <deque>

namespace oncoqmc {
namespace {
/// Checks all plans before any is run.
std::deque<StudyInputs> read_plans(const StudyOptions &options)
{
  std::deque<StudyInputs> plans;
  for (std::size_t i = 0; i < options.files.size(); ++i) {
    const StudySettings settings = options.read(i);
    settings.with_origins([&] {
      plans.push_back(
          StudyInputs::read(settings, MPI_COMM_WORLD, i == 0 ? nullptr : &plans.front()));
      require_same_samples(plans.front(), plans.back());
      plans.back().check_sampling();
    });
  }
  return plans;
}

void compare(const StudyOptions &options, const std::deque<StudyInputs> &inputs,
             const Stopwatch &setup)
{
  std::vector<const StudyInputs *> all;
  for (const StudyInputs &plan : inputs)
    all.push_back(&plan);
  const OutputFolder folder = options.claim_folder("compare", all, "-compare");
  std::deque<Checkpoints> checkpoints;
  for (std::size_t i = 0; i < inputs.size(); ++i)
    checkpoints.emplace_back(folder.checkpoints(), format("plan{}", i), inputs[i]);

  const SamplingSettings &sampling = inputs[0].settings.sampling;
  ForwardModel model = inputs[0].make_forward_model();
  const PointSet points = make_points(sampling, model, inputs[0].scenario);
  checkpoints[0].require_at_most(sampling.points * sampling.shifts);
  checkpoints[0].use_points(points);
  folder.open(static_cast<double>(inputs.size()) * checkpoints[0].room_for(sampling) / 2);
  const Forecaster first(inputs[0], model, points, &checkpoints[0]);
  print_sampling_plan(first.sequence());
  Summary summary("compare", inputs[0], &model.fields, setup.seconds());
  announce_calibration(first.calibration.get(), summary);

  std::optional<PlanComparison> comparison;
  for (std::size_t i = 0; i < inputs.size(); ++i)
    inputs[i].settings.with_origins([&] {
      logging::info(format("Plan {}: {}", i, inputs[i].settings.file));
      folder.write_parameters(inputs[i].settings, format("parameters-plan{}", i));
      print_inputs(inputs[i]);
      announce_resumption(options, checkpoints[i]);
      if (i == 0)
        comparison.emplace(first, checkpoints[0]);
      else
        comparison->add(inputs[i], checkpoints[i]);
    });
  comparison->compare(summary);
  comparison->write(folder, summary);
}
} // namespace

void compare_command(const StudyOptions &options)
{
  const Stopwatch setup;
  const std::deque<StudyInputs> inputs = read_plans(options);
  inputs[0].settings.with_origins([&] { compare(options, inputs, setup); });
}
} // namespace oncoqmc
