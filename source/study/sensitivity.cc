#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

namespace oncoqmc {
namespace {
/// Each point gives two independent samples, whose inputs are then mixed.
SensitivityResults of_prior(Opening &opening)
{
  ForwardModel &model = *opening.results.model;
  SobolDesign design(opening.inputs, model, opening.points, opening.checkpoints);
  Forecast first = design.solve_first_sample();
  Sensitivity shares = design.estimate(first);
  return {{opening.results, std::move(first)},
          std::move(shares),
          differentiate_once(opening.inputs, model, {})};
}

SensitivityResults of_posterior(Opening &opening)
{
  const Forecaster forecaster = opening.make_forecaster();
  Forecast forecast = forecaster.run_on_one_level(opening.checkpoints);
  Sensitivity shares = regress_sensitivity(forecaster, forecast);
  const Samples at_mode =
      to_samples(forecaster.model.fields.laws, &forecaster.posterior->calibration->fit.mode, 1);
  return {{opening.results, std::move(forecast)},
          std::move(shares),
          differentiate_once(opening.inputs, forecaster.model, at_mode.y)};
}
} // namespace

SensitivityResults sensitivity_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    if (settings.prior.list_terms().empty() && !settings.model.initial_condition.is_grown())
      throw InputError(settings.file, "no input is uncertain",
                       "Set a Spread, or a Model for Diffusion or Proliferation");
    if (settings.sampling.shifts < 2)
      throw InputError("Sampling/Shifts", "the error bars of the indices need at least 2",
                       "Set Shifts = 16");
    const auto inputs =
        std::make_shared<const StudyInputs>(StudyInputs::read(settings, context.world));
    const unsigned copies = inputs->scans ? 1 : 2;
    inputs->check_sampling(copies);

    Opening opening({"sensitivity", "first", copies}, {inputs}, context.storage, setup);
    SensitivityResults results = inputs->scans ? of_posterior(opening) : of_prior(opening);
    check_forecast(results.forecast, *inputs);
    return results;
  });
}
} // namespace oncoqmc
