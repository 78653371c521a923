#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/cohort/patient_evidence.h>
#include <oncoqmc/inference/findings_reader.h>
#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/inference/scan_misfit.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
/// The shift of each scan in the order of time, that of day 0 first.
std::vector<Shift> shifts_of_scans(const Visibility &visibility, const ScanDays &days)
{
  std::vector<Shift> shifts;
  if (visibility.is_uncertain() && days.gives_start)
    shifts.push_back(visibility.at_start());
  for (std::size_t scan = 0; visibility.is_uncertain() && scan < days.follow_ups.size(); ++scan)
    shifts.push_back(visibility.of_follow_up(scan));
  return shifts;
}

/// The errors of a table's volumes above the lowest level in one sample, in log(volume + 1 mL).
Vector inner_errors(const StudyInputs &inputs, const ScanPredictions &predictions,
                    std::size_t sample)
{
  const unsigned dimension = inputs.discretization->figures.dimension;
  const Vector &levels = predictions.levels;
  Vector errors;
  for (std::size_t scan = 0; scan < inputs.scans->list.size(); ++scan)
    for (const auto &[level, volume] : inputs.scans->list[scan].volumes)
      if (const auto index = std::find(levels.begin(), levels.end(), level) - levels.begin();
          index > 0)
        errors.push_back(log_volume(predictions.volumes[scan][index][sample], dimension) -
                         log_volume(volume, dimension));
  return errors;
}

/// A volume of 0 stands for all errors that would take it below, so it has a probability and no
/// density. It must not count towards the densities' normalisation, or it would shrink the noise.
std::size_t count_inner_volumes_above_zero(const Scans &scans, double lowest_level)
{
  std::size_t count = 0;
  for (const Scan &scan : scans.list)
    for (const auto &[level, volume] : scan.volumes)
      if (level > lowest_level && volume > 0)
        ++count;
  return count;
}
} // namespace

Vector PatientDraws::to_numbers() const
{
  Vector numbers;
  const auto append = [&](const auto &more) {
    numbers.insert(numbers.end(), more.begin(), more.end());
  };
  for (const std::size_t count : {draws.size(), draws.at(0).shifts.size(), n_inner_volumes,
                                  std::size_t(days.gives_start), days.follow_ups.size()})
    numbers.push_back(static_cast<double>(count));
  append(days.follow_ups);
  for (const Draw &draw : draws) {
    numbers.push_back(draw.weight);
    append(draw.log_factors);
    numbers.push_back(draw.inner_squares);
    append(draw.shifts);
  }
  return numbers;
}

PatientDraws PatientDraws::from_numbers(const Vector &numbers, std::size_t n_rates)
{
  FindingsReader reader(numbers);
  PatientDraws patient = {};
  patient.draws.resize(reader.count());
  const std::size_t n_shifts = reader.count();
  patient.n_inner_volumes = reader.count();
  patient.days.gives_start = reader.count() > 0;
  patient.days.follow_ups = reader.numbers(reader.count());
  for (Draw &draw : patient.draws) {
    draw.weight = reader.number();
    draw.log_factors = reader.numbers(n_rates);
    draw.inner_squares = reader.number();
    draw.shifts = reader.numbers(n_shifts);
  }
  return patient;
}

Vector PatientEvidence::sample(const StudyInputs &inputs)
{
  if (!inputs.scans)
    return {};
  ForwardModel model = inputs.make_forward_model();
  const PointSet points = points_for_predictions(inputs, model);
  const Posterior posterior(inputs, model, points, {});
  const ScanPredictions &predictions = *posterior.predictions;

  constexpr std::size_t most_draws = 1024;
  const Population population(inputs.settings);
  PatientDraws found = {inputs.settings.prior.visibility.scans,
                        count_inner_volumes_above_zero(*inputs.scans, predictions.levels[0]),
                        {}};
  const std::vector<Shift> shifts = shifts_of_scans(model.fields.visibility, found.days);

  for (std::size_t sample = 0; sample < std::min(predictions.weights.size(), most_draws);
       ++sample) {
    const Samples drawn = {1, posterior.samples->y(sample)};
    PatientDraws::Draw &draw = found.draws.emplace_back();
    draw.weight = predictions.weights[sample];
    const std::array<Lanes, n_inputs> log_factors = model.fields.log_factors(drawn.pack());
    for (const unsigned input : population.inputs)
      draw.log_factors.push_back(log_factors[input][0]);
    const Vector errors = inner_errors(inputs, predictions, sample);
    draw.inner_squares = inner(errors, errors) / std::pow(posterior.proposal.noise, 2);
    for (const Shift &shift : shifts)
      draw.shifts.push_back(shift(drawn.pack())[0]);
  }
  return found.to_numbers();
}

PatientEvidence::PatientEvidence(const Vector &numbers, const Population &sampled)
    : patient(PatientDraws::from_numbers(numbers, sampled.n_rates())),
      sampled_medians(sampled.medians)
{
  for (const PatientDraws::Draw &draw : patient.draws)
    log_weights.push_back(std::log(draw.weight));
  const double log_mean_weight = log_of_mean(log_weights);
  const Vector as_sampled = log_densities(sampled);
  for (std::size_t i = 0; i < log_weights.size(); ++i)
    log_weights[i] -= log_mean_weight + as_sampled[i];
}

// All the numbers are Gaussian. Each adds -z^2 / 2 - log(deviation), where z is standard normal.
// For the shifts, z solves L z = e with the Cholesky factor L, whose diagonal has the deviations.
Vector PatientEvidence::log_densities(const Population &population) const
{
  VisibilitySettings visibility = population.visibility;
  visibility.scans = patient.days;
  const std::vector<Shift> rows = shifts_of_scans(Visibility(visibility, 0), patient.days);

  double log_deviations =
      static_cast<double>(patient.n_inner_volumes) * std::log(population.inner_noise_factor);
  Vector moves_of_medians(population.n_rates());
  for (unsigned rate = 0; rate < population.n_rates(); ++rate) {
    moves_of_medians[rate] = std::log(population.medians[rate] / sampled_medians[rate]);
    log_deviations += population.spreads[rate] > 0 ? std::log(population.spreads[rate]) : 0;
  }
  const double correlation = population.correlation,
               narrowing = std::sqrt(1 - correlation * correlation);
  log_deviations += std::log(narrowing);
  for (const Shift &row : rows)
    log_deviations += std::log(row.weights.back());

  Vector densities, y(population.n_rates()), z(rows.size());
  for (const PatientDraws::Draw &draw : patient.draws) {
    for (unsigned rate = 0; rate < population.n_rates(); ++rate)
      if (population.spreads[rate] > 0)
        y[rate] = (draw.log_factors[rate] - moves_of_medians[rate]) / population.spreads[rate];
    y[proliferation_input] =
        (y[proliferation_input] - correlation * y[diffusion_input]) / narrowing;
    const double squares =
        inner(y, y) + draw.inner_squares / std::pow(population.inner_noise_factor, 2);
    for (std::size_t scan = 0; scan < rows.size(); ++scan) {
      const Vector &row = rows[scan].weights;
      const double from_earlier = std::inner_product(row.begin(), row.end() - 1, z.begin(), 0.0);
      z[scan] = (draw.shifts[scan] - from_earlier) / row.back();
    }
    densities.push_back(-(squares + inner(z, z)) / 2 - log_deviations);
  }
  return densities;
}

double PatientEvidence::log_ratio(const Population &population) const
{
  return log_of_mean(plus(log_densities(population), 1, log_weights));
}
} // namespace oncoqmc
