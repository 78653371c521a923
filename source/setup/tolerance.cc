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

/// The relative standard error that so many samples give at best, as a rule.
double expected_error(const StudyInputs &inputs, double n_samples)
{
  // The relative deviation of a forecast: before any scan, after those that show only the tumour's
  // extent, and after those that show its density.
  constexpr double of_prior = 0.25, after_extents = 0.16, after_densities = 0.01;
  if (inputs.scans) {
    const bool has_densities = inputs.scans->type == ScanSettings::Type::density;
    return (has_densities ? after_densities : after_extents) / std::sqrt(n_samples);
  }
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

/// Even the bound on the solver's drift then stays within this relative error.
SolverSettings solver_within(double error, const StudyInputs &inputs, const Scenario &scenario)
{
  SolverSettings solver = inputs.settings.solver;
  constexpr double loosest = 1e-3, tightest = 1e-10;
  const std::size_t stages_in_a_step = scenario.grid.scheme == Scheme::second_order ? 2 : 1;
  const double drift_by_tolerance =
      solver_drift(1, scenario.stage_times().size() / stages_in_a_step);
  solver.tolerance = round_down(std::clamp(error / drift_by_tolerance, tightest, loosest));
  // A front's tail falls off faster than growth lifts it. So what shows in the end has mostly been
  // near the peak all along, and the thin tail need not be followed. Nothing is known of a typed
  // model.
  constexpr double under_even_treatment = 3;
  const bool may_ask_about_tail =
      !inputs.model->integrals.empty() || inputs.settings.threshold < 10 * solver.tolerance;
  if (!inputs.model->equations && !may_ask_about_tail)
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
    const double of_tolerance = sampling.relative_tolerance > 0
                                    ? sampling.relative_tolerance / 2
                                    : HUGE_VAL; // That is of an interval.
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
