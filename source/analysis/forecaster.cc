#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/multilevel/multilevel.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
std::unique_ptr<const Likelihood> make_likelihood(ForwardModel &model, const Scenario &scenario,
                                                  const Scans *scans, const Sampler &sampler)
{
  return scans ? std::make_unique<const Likelihood>(model, scenario, *scans,
                                                    dynamic_cast<const Proposal &>(sampler))
               : nullptr;
}

Forecaster::Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet own_points,
                       const Checkpoints *checkpoints)
    : inputs(inputs), model(model), points(std::move(own_points))
{
  const Vector findings = checkpoints ? checkpoints->state.findings : Vector();
  if (inputs.scans) {
    calibration = Calibration::obtain(inputs, model, checkpoints ? checkpoints->folder : "");
    sampler = std::make_shared<Proposal>(model.fields.laws,
                                         findings.empty() ? calibration->fit.proposal : findings);
  } else
    sampler = make_sampler({model, inputs.scenario, points, findings, false, &inputs});
  likelihood = make_likelihood(model, inputs.scenario, inputs.scans.get(), *sampler);
}

Forecaster::Forecaster(const StudyInputs &inputs, ForwardModel &model, PointSet own_points,
                       const Forecaster &first)
    : inputs(inputs), model(model), points(std::move(own_points)), calibration(first.calibration),
      sampler(first.sampler),
      likelihood(make_likelihood(model, inputs.scenario, inputs.scans.get(), *sampler))
{
}

Forecast Forecaster::run(Checkpoints *checkpoints, const Forecast *paired) const
{
  const PointSet used = paired ? points.with_points(paired->points) : points;
  const SampleSequence own = {model,           inputs.scenario,           used,
                              *sampler,        inputs.settings.threshold, inputs.settings.file,
                              likelihood.get()};
  if (SamplingMethods::named(points.settings.method).has_levels) {
    std::vector<std::uint64_t> counts;
    for (const LevelFigures &level : paired ? paired->levels : std::vector<LevelFigures>())
      counts.push_back(level.points);
    return sample_levels(inputs, own, checkpoints, counts);
  }
  return {own, checkpoints ? sample(own, *checkpoints)
                           : sample(own, {*inputs.discretization, inputs.scenario.output_times,
                                          used.settings.shifts, inputs.settings.threshold})};
}

std::map<unsigned, Description> describe_factors(const SampleSequence &study,
                                                 const Forecast &results)
{
  const FieldBasis &fields = study.model.fields;
  const SamplingSettings &settings = study.points.settings;
  std::map<unsigned, std::vector<double>> factors;
  const auto add = [&](const PointSet &points, std::uint64_t count) {
    const SampleSequence drawing = {study.model, study.scenario, points, study.sampler, 0, ""};
    for (std::uint64_t sample = 0; sample < count; ++sample) {
      double weight = 0;
      const Vector y = drawing.draw(sample, 1, &weight).y;
      for (std::size_t j = 0; j < y.size() && fields.terms[j].is_spread; ++j)
        factors[fields.terms[j].input].push_back(
            std::exp(fields.prior.spreads[fields.terms[j].input] * y[j]));
    }
  };
  if (results.levels.empty())
    add(study.points, results.table.n_samples());
  for (std::size_t t = 0; t < results.levels.size(); ++t)
    for (unsigned side = 0; side < (t == 0 ? 1 : 2); ++side)
      add(points_of_level(study.points, results.levels.size() - 1 - t),
          results.levels[t].points * settings.shifts);
  std::map<unsigned, Description> described;
  for (const auto &[input, values] : factors)
    described[input] = estimator_for(settings, results.table).describe(values);
  return described;
}
} // namespace oncoqmc
