#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/setup/identity.h>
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

/// Empty if there is none.
std::string find_obstacle(const PosteriorRequest &request, const StudySettings &settings)
{
  std::string obstacle =
      settings.sampling.shifts < 2 ? "a single shift" : request.obstacle_to_tempering;
  if (!obstacle.empty() && settings.scans.least_effective_share == 1)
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
  const StudySettings &settings = inputs.settings;

  const bool is_resumed = !request.findings.empty();
  bool tempers = is_resumed ? request.was_tempered : is_gaussian_too_poor(points);
  if (tempers && !obstacle.empty()) {
    logging::warn(format("Only {:.2g}% of the samples from the fit's Gaussian are effective, and "
                         "tempering does not work with {}.",
                         100 * effective_fraction(), obstacle));
    tempers = false;
  }

  if (tempers) {
    logging::info("Calibration: sampling the posterior by tempering");
    const Particles::File file = {request.folder.empty() ? "" : request.folder + "/particles.bin",
                                  to_text(identify_fit(inputs)), settings.checkpoint_interval};
    particles = std::make_unique<Particles>(InverseProblem(model, to_last_scan, *inputs.scans),
                                            proposal, points.settings, file);
  }
  if (tempers || !predictions)
    predict(points, affordable_samples(inputs, to_last_scan));
}

// A few hundred samples overstate a small share, since they miss the heaviest weights. So where
// they come near the limit, the study's own samples decide.
bool Posterior::is_gaussian_too_poor(const PointSet &points)
{
  constexpr double margin = 0.15;
  constexpr std::uint64_t most_samples = 4096;
  const double least = inputs.settings.scans.least_effective_share;
  if (least == 0 || least == 1)
    return least == 1;
  predict(points, affordable_samples(inputs, to_last_scan));
  const std::uint64_t available =
      std::min(points.settings.points * points.settings.shifts, most_samples);
  if (effective_fraction() < least + margin && effective_fraction() >= least / 2 &&
      2 * predictions->weights.size() <= available)
    predict(points, most_samples);
  return !(effective_fraction() >= least);
}

void Posterior::predict(const PointSet &points, std::uint64_t most_samples)
{
  std::uint64_t n_points = points.settings.points;
  while (n_points > 1 && n_points * points.settings.shifts > most_samples)
    n_points /= 2;
  const PointSet used = points.with_points(n_points);
  logging::info(
      format("Calibration: predicting the scans from {} samples", n_points * used.settings.shifts));

  std::optional<Likelihood> likelihood;
  if (!particles)
    likelihood.emplace(model, to_last_scan, *inputs.scans, proposal);
  SampleSequence sequence = {model,
                             to_last_scan,
                             used,
                             proposal,
                             inputs.settings.threshold,
                             inputs.settings.file,
                             likelihood ? &*likelihood : nullptr};
  sequence.particles = particles.get();
  predictions = std::make_unique<const ScanPredictions>(sequence, *inputs.scans);
}

double Posterior::effective_fraction() const
{
  return particles ? particles->figures(predictions->weights.size()).effective_fraction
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
