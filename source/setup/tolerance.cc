#include <oncoqmc/base/text.h>
#include <oncoqmc/setup/sampling_method.h>
#include <oncoqmc/setup/tolerance.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
using ToleranceKind = SolverSettings::ToleranceKind;

constexpr const char *tolerance_parameter = "Solver/Tolerance";

/// With fewer samples, a study is quick at any tolerance.
constexpr double fewest_samples = 256;

/// Whether the scans show only the tumour's extent, and leave even that uncertain.
bool has_rough_scans(const StudyInputs &inputs)
{
  const StudySettings &settings = inputs.settings;
  const bool has_only_first_scan = inputs.scans->last_fitted().is_first;
  return inputs.scans->are_volumes() || has_only_first_scan ||
         (inputs.scans->type == ScanSettings::Type::outline &&
          settings.prior.visibility.spread > 0);
}

/// The relative standard error that so many samples give at best, as a rule.
double expected_error(const StudyInputs &inputs, double n_samples)
{
  // The relative deviation of a forecast: before any scan, after rough ones, and after sharp ones.
  constexpr double of_prior = 0.25, after_rough_scans = 0.16, after_sharp_scans = 0.01;
  if (inputs.scans)
    return (has_rough_scans(inputs) ? after_rough_scans : after_sharp_scans) / std::sqrt(n_samples);
  return of_prior / (inputs.settings.sampling.is_lattice() ? n_samples : std::sqrt(n_samples));
}

/// To 1, 2 or 5 times a power of ten.
double round_down(double value)
{
  const double exponent = std::floor(std::log10(value)), leading = value / std::pow(10, exponent);
  return to_number(format("{}e{}", leading < 2 ? 1 : leading < 5 ? 2 : 5, exponent)).value();
}

/// By how much treatment may cut the tumour's bulk, and spare its far tail. Samples may respond
/// twice as strongly as the nominal tumour.
double unevenness_of_treatment(const Scenario &scenario, const PlanFigures &figures)
{
  const TreatmentPlan &plan = scenario.plan;
  const Response &response = plan.response;
  const auto until_end = [&](const Dose &dose) {
    return dose.time < scenario.grid.times.back() ? dose.amount : 0;
  };
  double exponent = 0;
  for (const Dose &dose : figures.radiotherapy.has_map ? plan.radiotherapy : std::vector<Dose>())
    exponent += response.alpha * until_end(dose) * (1 + dose.amount / response.alpha_over_beta);
  for (const Dose &dose : figures.chemotherapy.has_map ? plan.chemotherapy : std::vector<Dose>())
    exponent += response.efficacy * until_end(dose) / response.clearance_rate;
  constexpr double of_surgery = 1e3;
  return std::exp(2 * exponent) * (scenario.surgery_times.empty() ? 1 : of_surgery);
}

/// The logarithm of the factor by which a thin tail may grow, in a sample whose proliferation and
/// age are each one deviation above the nominal ones.
double log_growth_of_tail(const StudyInputs &inputs, const Scenario &scenario)
{
  const auto &spreads = inputs.settings.prior.spreads;
  const double rate = inputs.model->proliferation.range(scenario.stage_times()).second *
                      inputs.discretization->tissue_factors[proliferation_input].largest() *
                      std::exp(spreads[proliferation_input]);
  return rate * (scenario.age * std::exp(spreads[age_input]) + scenario.grid.times.back());
}

/// The share of the peak below which u need not be followed, if the tumour may lose the share
/// `loss` of its size by that.
///
/// A front is pulled by its tail, so a cut-off slows it. While a tail grows by exp(g), the
/// ancestors of the front's cells walk at random through its levels, and a share of about exp(-L^2
/// / g) of them pass below exp(-L). Measured in 2D, the tumour loses 0.12 times that share; 3D
/// takes 3/2 as much.
double negligible_share_of_peak(double loss, double log_growth)
{
  constexpr double loss_by_share = 0.2;
  return std::exp(-std::sqrt(log_growth * std::max(std::log(loss_by_share / loss), 0.0)));
}

/// Even the bound on the solver's drift then stays within this relative error.
SolverSettings solver_within(double error, const StudyInputs &inputs, const Scenario &scenario)
{
  SolverSettings solver = inputs.settings.solver;
  constexpr double loosest = 1e-3, tightest = 1e-10;
  const std::size_t stages_in_a_step = scenario.grid.scheme == Scheme::second_order ? 2 : 1;
  const double drift_by_tolerance =
      solver_drift(1, scenario.stage_times().size() / stages_in_a_step);
  solver.tolerance = round_down(std::clamp(error / drift_by_tolerance, tightest, loosest));

  // Nothing is known of a typed model's tail.
  const bool needs_whole_tail = solver.follows_whole_tail || inputs.model->equations ||
                                !inputs.model->integrals.empty() ||
                                inputs.settings.threshold < 10 * solver.tolerance;
  if (needs_whole_tail)
    return solver;
  constexpr double least_amplification = 3;
  const double negligible = negligible_share_of_peak(drift_by_tolerance * solver.tolerance / 3,
                                                     log_growth_of_tail(inputs, scenario));
  const double under_even_treatment = std::max(solver.tolerance / negligible, least_amplification);
  solver.most_amplification =
      std::min(solver.most_amplification,
               under_even_treatment * unevenness_of_treatment(scenario, inputs.plan_figures));
  return solver;
}
} // namespace

void read_kind_of_tolerance(StudySettings &settings)
{
  for (const Parameter &parameter : settings.parameters) {
    const bool is_unset = parameter.origin.empty();
    if (parameter.path != tolerance_parameter || !(is_unset || fold(parameter.value) == "auto"))
      continue;
    settings.solver.tolerance_kind = is_unset ? ToleranceKind::unset : ToleranceKind::automatic;
    settings.solver.tolerance = SolverSettings().tolerance; // An included file may have set it.
  }
}

void settle_unset_tolerance(StudySettings &settings, bool has_large_mesh, bool has_scans)
{
  const bool has_levels = SamplingMethods::named(settings.sampling.method).has_levels;
  if (settings.solver.tolerance_kind != ToleranceKind::unset || !has_large_mesh ||
      !(has_scans || has_levels))
    return;
  settings.solver.tolerance_kind = ToleranceKind::automatic;
  for (Parameter &parameter : settings.parameters) // They are written down for a rerun.
    if (parameter.path == tolerance_parameter)
      parameter.value = "auto";
}

SolverSettings solver_for_samples(const StudyInputs &inputs)
{
  const StudySettings &settings = inputs.settings;
  if (!settings.solver.has_automatic_tolerance())
    return settings.solver;
  const SamplingSettings &sampling = settings.sampling;
  const auto error_of = [&](std::uint64_t n_samples) {
    return expected_error(inputs, std::max(static_cast<double>(n_samples), fewest_samples));
  };
  double error = error_of(sampling.points * sampling.shifts);
  if (sampling.stops_by_itself()) {
    // A goal that is not set gives way to the other. An interval has about two errors on each side.
    const double of_tolerance =
        sampling.relative_tolerance > 0 ? sampling.relative_tolerance / 2 : HUGE_VAL;
    error = std::max(error, std::min(of_tolerance, error_of(sampling.effective_samples)));
  }
  return solver_within(error, inputs, inputs.scenario);
}

// Other studies reuse a fit, so this depends neither on the sampling nor on what follows the scans.
SolverSettings solver_for_fit(const StudyInputs &inputs)
{
  const SolverSettings &given = inputs.settings.solver;
  if (!given.has_automatic_tolerance() && !inputs.discretization->is_large)
    return given;
  const SolverSettings loose =
      solver_within(expected_error(inputs, fewest_samples), inputs,
                    inputs.scenario.until(inputs.scans->last_fitted().time));
  return loose.tolerance > given.tolerance ? loose : given;
}
} // namespace oncoqmc
