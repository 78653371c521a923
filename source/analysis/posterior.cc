#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/setup/identity.h>
#include <oncoqmc/setup/sampling_method.h>
#include <oncoqmc/setup/tolerance.h>

namespace oncoqmc {
namespace {
constexpr const char *share_parameter = "Scans/Least effective share";

Scenario until_last_scan(const StudyInputs &inputs)
{
  TimeSettings time = inputs.settings.time;
  time.end_time = inputs.scans->list.back().time;
  return inputs.scenario.with_time_settings(time).with_only_end_time();
}

/// Real scans give posteriors with long ridges, of which a fair share of effective samples can
/// still miss much. Images of density have many unknowns, and lose a little of their share to each.
double usual_least_share(const StudySettings &settings)
{
  const bool models_real_scans =
      settings.prior.visibility.spread > 0 || settings.scans.type == ScanSettings::Type::volume ||
      settings.model.initial_condition.type == InitialConditionSettings::Type::outline ||
      settings.model.initial_condition.is_grown();
  return models_real_scans ? 0.25 : 0.05;
}

double least_effective_share(const StudySettings &settings)
{
  return to_number(settings.scans.least_effective_share).value_or(usual_least_share(settings));
}

Proposal choose_proposal(const ForwardModel &model, const Fit &fit, const PosteriorRequest &request)
{
  if (!request.findings.empty())
    return {model.fields.laws, request.findings};
  const Proposal of_fit(model.fields.laws, fit.proposal);
  return request.takes_defence ? of_fit : of_fit.without_defence();
}

/// Empty if there is none.
std::string find_obstacle(const PosteriorRequest &request, const StudySettings &settings)
{
  std::string obstacle =
      settings.sampling.shifts < 2 ? "a single shift" : request.obstacle_to_tempering;
  if (!obstacle.empty() && least_effective_share(settings) == 1)
    throw InputError(share_parameter, "tempering does not work with " + obstacle,
                     "Lower this, or do without " + obstacle);
  return obstacle;
}

/// Returns the samples' weights. Checkpoints do not keep what the scans show, so a forecast that
/// has begun solves them again, and just as it did then.
Vector begin_forecast(const SampleSequence &sequence, const StudyInputs &inputs,
                      Checkpoints &checkpoints)
{
  if (checkpoints.state.n_samples > 0) {
    Checkpoints unstored({"", false}, "", inputs);
    return sample(sequence, unstored).state.table.weights;
  }
  sample_ahead(sequence, checkpoints);
  return checkpoints.state.table.weights;
}
} // namespace

PointSet points_for_predictions(const StudyInputs &inputs, const ForwardModel &model)
{
  SamplingSettings sampling = inputs.settings.sampling;
  try {
    check_points(sampling, model.fields.n_dimensions(), inputs.groups().world);
  } catch (const InputError &) {
    sampling.independent = true;
  }
  return make_points(sampling, model, inputs.scenario);
}

Posterior::Posterior(const StudyInputs &inputs, ForwardModel &model, const PointSet &points,
                     const PosteriorRequest &request)
    : obstacle(find_obstacle(request, inputs.settings)),
      calibration(Calibration::obtain(inputs, model, request.place)),
      proposal(choose_proposal(model, calibration->fit, request)), inputs(inputs), model(model),
      to_last_scan(until_last_scan(inputs))
{
  if (request.was_tempered || decide_to_temper(!request.findings.empty()))
    start_tempering(points, request.place);
  if (request.has_forecast)
    of_own_plan = conditioning(inputs, model, inputs.scenario);
  predict(points, request.of_forecast);
  if (!request.has_forecast)
    warn_of_few_effective_samples("the scans' predicted volumes", effective_fraction(),
                                  predictions->weights.size());
}

bool Posterior::decide_to_temper(bool has_gaussian_samples) const
{
  const double least = least_effective_share(inputs.settings);
  if (least == 1)
    return true;

  const Trial &trial = calibration->fit.trial;
  const WeightQuality &quality =
      proposal.defence.share > 0 ? trial.with_defence : trial.without_defence;
  logging::info(format("Calibration: {:.2g}% of the trial's samples are effective, and their "
                       "weights' tail has the shape {:.2f}",
                       100 * quality.effective_fraction, quality.tail_shape));
  const bool has_heavy_tail = trial.shows_heavy_tail(quality);
  const bool has_low_share =
      !(quality.effective_fraction >= std::max(least, usual_least_share(inputs.settings)));
  if (!has_heavy_tail && !has_low_share)
    return false;

  const bool is_asked_for = least > 0 && (has_heavy_tail || !(quality.effective_fraction >= least));
  std::string hindrance;
  if (!obstacle.empty())
    hindrance = format("Tempering does not work with {}", obstacle);
  else if (!is_asked_for)
    hindrance = format("{} = auto would temper instead", share_parameter);
  else if (has_gaussian_samples)
    hindrance = "The resumed study keeps its samples: start anew to temper instead";
  else
    return true;

  const std::string finding =
      has_low_share ? format("Only {:.2g}% of the samples from the fit's Gaussian are effective",
                             100 * quality.effective_fraction)
                    : "The fit's Gaussian seldom draws a part of the posterior";
  logging::warn(format("{}, so the error bars may be too small. {}.", finding, hindrance));
  return false;
}

void Posterior::start_tempering(const PointSet &points, const FitPlace &place)
{
  logging::info("Calibration: sampling the posterior by tempering");
  const Particles::File file = {place.file("particles"), to_text(identify_fit(inputs)),
                                inputs.settings.checkpoint_interval};
  particles = std::make_shared<Particles>(InverseProblem(model, to_last_scan, *inputs.scans),
                                          proposal, points.settings, file);
}

void Posterior::predict(const PointSet &points, Checkpoints *of_forecast)
{
  constexpr std::uint64_t enough_for_quantiles = 256;
  const std::uint64_t most_samples =
      std::max(affordable_samples(inputs, to_last_scan), enough_for_quantiles);
  std::uint64_t n_points = points.settings.points;
  while (n_points > 1 && n_points * points.settings.shifts > most_samples)
    n_points /= 2;
  const PointSet used = points.with_points(n_points);
  logging::info(
      format("Calibration: predicting the scans from {} samples", n_points * used.settings.shifts));

  const bool forecast_shows_scans = inputs.scans->list.back().time <= inputs.settings.time.end_time;
  if (of_forecast && forecast_shows_scans && n_points <= points.settings.points_at_least())
    return predict_from({model, inputs.scenario, used, proposal, inputs.settings, of_own_plan},
                        [&](const SampleSequence &watched) {
                          return begin_forecast(watched, inputs, *of_forecast);
                        });

  // At its own tolerance, a multilevel study would spend most of its time here.
  const bool has_levels = SamplingMethods::named(inputs.settings.sampling.method).has_levels;
  ForwardModel solving = model.with_solver(has_levels ? solver_for_fit(inputs) : model.solver);
  predict_from({solving, to_last_scan, used, proposal, inputs.settings,
                conditioning(inputs, solving, to_last_scan)},
               ScanPredictions::solve_alone);
}

void Posterior::predict_from(const SampleSequence &sequence, const ScanPredictions::Solve &solve)
{
  predictions = std::make_unique<const ScanPredictions>(sequence, *inputs.scans, solve);
  samples =
      std::make_shared<const WeightedSamples>(sequence, std::make_shared<Proposal>(proposal),
                                              std::vector{sequence.points}, predictions->weights);
  if (inputs.model->equations)
    factors = describe_factors(sequence, {sequence.points}, predictions->estimator);
  if (inputs.model->initial_condition.seeds)
    origin.emplace(inputs, sequence, predictions->weights.size(), predictions->estimator,
                   FrontWidth(inputs));
}

PairableEstimate Posterior::log_evidence(const Forecast *forecast) const
{
  PairableEstimate evidence = predictions->log_mean_likelihood;
  if (forecast && forecast->solves > predictions->weights.size())
    evidence = forecast->log_mean_likelihood.value_or(evidence);
  evidence.value += calibration->assessment.log_normalization;
  return evidence;
}

double Posterior::effective_fraction() const
{
  return particles ? particles->effective_fraction(predictions->weights.size())
                   : predictions->estimator.effective_fraction();
}

Conditioning Posterior::conditioning(const StudyInputs &plan, ForwardModel &solving,
                                     const Scenario &scenario) const
{
  return particles ? Conditioning(particles)
                   : Conditioning(Likelihood(solving, scenario, *plan.scans, proposal));
}

Conditioning Posterior::independent_conditioning(const Scenario &scenario,
                                                 const SamplingSettings &sampling) const
{
  if (!particles)
    return conditioning(inputs, model, scenario);
  return Conditioning(
      std::make_shared<Particles>(InverseProblem(model, to_last_scan, *inputs.scans), proposal,
                                  sampling, Particles::File{"", "", HUGE_VAL}));
}
} // namespace oncoqmc
