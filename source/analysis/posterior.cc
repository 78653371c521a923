#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/setup/identity.h>
#include <oncoqmc/setup/levels.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
constexpr const char *share_parameter = "Scans/Least effective share";

Scenario until_last_scan(const StudyInputs &inputs)
{
  TimeSettings time = inputs.settings.time;
  time.end_time = inputs.scans->list.back().time;
  return inputs.scenario.with_time_settings(time).with_only_end_time();
}

/// The samples that take about a second of one core, but enough for a 5% quantile.
std::uint64_t affordable_samples(const StudyInputs &inputs, const Scenario &scenario)
{
  constexpr std::uint64_t work = 100'000'000, fewest = 256;
  const std::uint64_t work_of_a_sample =
      inputs.discretization->figures.n_vertices * scenario.stage_times().size();
  return std::max(work / work_of_a_sample, fewest);
}

/// A multilevel study of a large mesh would spend most of its time on predictions at its own
/// tolerance, whose error bars are far wider than the loose one. Null for any other study.
std::unique_ptr<Level> level_for_predictions(const StudyInputs &inputs, ForwardModel &model)
{
  if (!SamplingMethods::named(inputs.settings.sampling.method).has_levels ||
      inputs.discretization->figures.n_vertices <= large_mesh ||
      inputs.model->initial_condition.seeds)
    return nullptr;
  model.release_workspace();
  return loosened_level(inputs, model.fields, loose_tolerance);
}

/// For auto, a study that release 0.1.0 could run keeps its samples unless that release called them
/// untrustworthy.
double least_effective_share(const StudySettings &settings)
{
  const bool models_real_scans =
      settings.prior.visibility.spread > 0 || settings.scans.type == ScanSettings::Type::volume ||
      settings.model.initial_condition.type == InitialConditionSettings::Type::outline ||
      settings.model.initial_condition.is_grown();
  return to_number(settings.scans.least_effective_share).value_or(models_real_scans ? 0.25 : 0.05);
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
      calibration(Calibration::obtain(inputs, model, request.folder)),
      proposal(model.fields.laws,
               request.findings.empty() ? calibration->fit.proposal : request.findings),
      inputs(inputs), model(model), to_last_scan(until_last_scan(inputs))
{
  if (request.was_tempered || decide_to_temper(points, !request.findings.empty()))
    start_tempering(points, request.folder);
  if (particles || !predictions)
    predict(points, affordable_samples(inputs, to_last_scan));
  if (least_effective_share(inputs.settings) == 0 && effective_fraction() < 0.05)
    logging::warn(format("The scans' predicted volumes rest on too few effective samples to be "
                         "trusted. Raise {} to temper them.",
                         share_parameter));
}

// A resumed study tries the Gaussian again, so that it gets the predictions of an uninterrupted
// one.
bool Posterior::decide_to_temper(const PointSet &points, bool has_gaussian_samples)
{
  const double least = least_effective_share(inputs.settings);
  if (least == 0 || least == 1)
    return least == 1;

  constexpr double good_share = 0.2;
  const double share = try_gaussian(points, least);
  const std::string finding =
      format("Only {:.2g}% of the samples from the fit's Gaussian are effective", 100 * share);
  if (share >= least) {
    if (share < good_share)
      logging::info(format("{}. A larger {} would temper them.", finding, share_parameter));
    return false;
  }
  if (!obstacle.empty())
    logging::warn(format("{}, and tempering does not work with {}.", finding, obstacle));
  else if (has_gaussian_samples)
    logging::warn(finding + ", but the resumed study has them. Start anew to temper instead.");
  return obstacle.empty() && !has_gaussian_samples;
}

// Few samples overstate a small share, since they miss the heaviest weights. So near the limit,
// more of the study's samples decide; and if it has fewer than the fit's trial, that counts too.
double Posterior::try_gaussian(const PointSet &points, double least_share)
{
  constexpr double margin = 0.15;
  constexpr std::uint64_t in_trial = 256, most_samples = 4096;
  predict(points, affordable_samples(inputs, to_last_scan));
  const std::uint64_t available =
      std::min(points.settings.points * points.settings.shifts, most_samples);
  if (available < in_trial)
    return std::min(effective_fraction(), calibration->fit.effective_fraction);

  const bool is_near_limit =
      effective_fraction() < least_share + margin && effective_fraction() >= least_share / 2;
  if (is_near_limit && 2 * predictions->weights.size() <= available)
    predict(points, most_samples);
  return effective_fraction();
}

void Posterior::start_tempering(const PointSet &points, const std::string &folder)
{
  logging::info("Calibration: sampling the posterior by tempering");
  const Particles::File file = {folder.empty() ? "" : folder + "/particles.bin",
                                to_text(identify_fit(inputs)), inputs.settings.checkpoint_interval};
  particles = std::make_unique<Particles>(InverseProblem(model, to_last_scan, *inputs.scans),
                                          proposal, points.settings, file);
}

void Posterior::predict(const PointSet &points, std::uint64_t most_samples)
{
  std::uint64_t n_points = points.settings.points;
  while (n_points > 1 && n_points * points.settings.shifts > most_samples)
    n_points /= 2;
  const PointSet used = points.with_points(n_points);
  logging::info(
      format("Calibration: predicting the scans from {} samples", n_points * used.settings.shifts));

  const std::unique_ptr<Level> cheap = level_for_predictions(inputs, model);
  ForwardModel &solving = cheap ? cheap->model : model;
  std::optional<Likelihood> likelihood;
  if (!particles)
    likelihood.emplace(solving, to_last_scan, *inputs.scans, proposal);
  SampleSequence sequence = {
      solving, to_last_scan, used, proposal, inputs.settings.threshold, inputs.settings.file};
  sequence.likelihood = likelihood ? &*likelihood : nullptr;
  sequence.particles = particles.get();
  predictions = std::make_unique<const ScanPredictions>(sequence, *inputs.scans);
  if (inputs.model->initial_condition.seeds)
    origin.emplace(inputs, sequence, predictions->weights.size(), predictions->estimator,
                   find_nominal_front_width(inputs));
}

double Posterior::effective_fraction() const
{
  return particles ? particles->effective_fraction(predictions->weights.size())
                   : predictions->estimator.effective_fraction();
}

std::unique_ptr<Particles> Posterior::other_particles(const SamplingSettings &sampling) const
{
  if (!particles)
    return nullptr;
  return std::make_unique<Particles>(InverseProblem(model, to_last_scan, *inputs.scans), proposal,
                                     sampling, Particles::File{"", "", HUGE_VAL});
}
} // namespace oncoqmc
