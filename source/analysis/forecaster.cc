#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/multilevel/multilevel.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
std::vector<std::uint64_t> points_of_each_level(const Forecast *forecast)
{
  std::vector<std::uint64_t> points;
  if (forecast)
    for (const LevelFigures &level : forecast->levels)
      points.push_back(level.points);
  return points;
}
} // namespace

Forecaster::Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet own_points,
                       const Checkpoints *checkpoints)
    : inputs(inputs), model(model), points(std::move(own_points))
{
  const Vector findings = checkpoints ? checkpoints->state.findings : Vector();
  if (inputs.scans) {
    calibration = Calibration::obtain(inputs, model, checkpoints ? checkpoints->folder : "");
    proposal = std::make_shared<Proposal>(model.fields.laws,
                                          findings.empty() ? calibration->fit.proposal : findings);
    sampler = proposal;
  } else
    sampler = make_sampler({model, inputs.scenario, points, findings, false, &inputs});
  likelihood = likelihood_in(inputs.scenario);
}

Forecaster::Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet own_points,
                       const Forecaster &first)
    : inputs(inputs), model(model), points(std::move(own_points)), calibration(first.calibration),
      proposal(first.proposal), sampler(first.sampler), likelihood(likelihood_in(inputs.scenario))
{
}

std::unique_ptr<const Likelihood> Forecaster::likelihood_in(const Scenario &scenario) const
{
  if (!proposal)
    return nullptr;
  return std::make_unique<const Likelihood>(model, scenario, *inputs.scans, *proposal);
}

Forecast Forecaster::run(Checkpoints *checkpoints, const Forecast *paired) const
{
  std::optional<Checkpoints> unstored;
  if (!checkpoints)
    checkpoints = &unstored.emplace(CheckpointFolder{"", false}, "", inputs);

  const PointSet used = paired ? points.with_points(paired->points) : points;
  const SampleSequence own = sequence().with_points(used);
  if (SamplingMethods::named(points.settings.method).has_levels)
    return sample_levels(inputs, own, std::move(*checkpoints), points_of_each_level(paired));
  return {own, sample(own, *checkpoints)};
}

Forecast Forecaster::run_on_one_level(Checkpoints &checkpoints) const
{
  return {sequence(), sample(sequence(), checkpoints)};
}
} // namespace oncoqmc
