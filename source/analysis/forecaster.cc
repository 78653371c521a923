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
                       Checkpoints *checkpoints, const std::string &obstacle_to_tempering,
                       const std::string &suffix_of_fit)
    : inputs(inputs), model(model), points(std::move(own_points))
{
  const Vector findings = checkpoints ? checkpoints->state.findings : Vector();
  if (!inputs.scans) {
    sampler = make_sampler({inputs, model, points, findings});
    return;
  }

  PosteriorRequest request;
  if (checkpoints)
    request = {{checkpoints->folder, suffix_of_fit}, findings, checkpoints->state.is_tempered};
  // The particles are the costly part, and a cheap level would need as many.
  const bool has_levels = SamplingMethods::named(points.settings.method).has_levels;
  request.obstacle_to_tempering =
      has_levels ? "Sampling/Method = multilevel" : obstacle_to_tempering;
  request.takes_defence = !has_levels; // Coarse levels follow the likelihood only near the fit.
  request.has_forecast = true;
  request.of_forecast = has_levels ? nullptr : checkpoints;
  posterior = std::make_shared<const Posterior>(inputs, model, points, request);
  sampler = std::make_shared<Proposal>(posterior->proposal);
  conditioning = posterior->of_own_plan;
}

Forecaster::Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet own_points,
                       const Forecaster &first)
    : inputs(inputs), model(model), points(std::move(own_points)), posterior(first.posterior),
      sampler(first.sampler)
{
  if (posterior)
    conditioning = posterior->conditioning(inputs, model, inputs.scenario);
}

SampleSequence Forecaster::sequence() const
{
  return {model, inputs.scenario, points, *sampler, inputs.settings, conditioning};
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

std::optional<OriginEstimate> Forecaster::estimate_origin(const Forecast &forecast) const
{
  std::optional<OriginEstimate> origin;
  if (!inputs.model->initial_condition.seeds || !forecast.levels.empty())
    return origin;
  const FrontWidth width_of(inputs);
  const PointSet used = points.with_points(forecast.points);
  on_first_rank(inputs.groups().world, [&] {
    origin.emplace(inputs, sequence().with_points(used), forecast.solves, *forecast.estimator,
                   width_of);
  });
  return origin;
}

Forecast Forecaster::run_on_one_level(Checkpoints &checkpoints) const
{
  return {sequence(), sample(sequence(), checkpoints)};
}
} // namespace oncoqmc
