#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/assessment.h>
#include <oncoqmc/inference/noise_estimate.h>
#include <oncoqmc/inference/scan_warnings.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
constexpr const char *less_sure = "The model does not explain these scans, so the forecast is less "
                                  "sure than its error bars say.";

/// `residual_noise` is the noise that would explain what the fit leaves of the scans.
void warn_of_large_misfit(const Fit &fit, const Scans &scans, double residual_noise)
{
  const bool is_noise_given = scans.noise.has_value();
  if (is_noise_given && residual_noise > 2 * fit.noise)
    logging::warn(format("The misfit is far above the noise: it suggests {:.2g}, not {:g}. {} Try "
                         "Scans/Noise = auto.",
                         residual_noise, fit.noise, less_sure));
  if (!is_noise_given && !scans.are_volumes() && fit.noise > 0.2)
    logging::warn(format("The misfit is that of a noise of {:.2g}, far above a scan's. {}",
                         fit.noise, less_sure));
}

void warn_of_unlikely_factors(const std::vector<FactorAssessment> &factors)
{
  for (const FactorAssessment &factor : factors)
    if (std::abs(factor.centre) > 3)
      logging::warn(format("The fitted factor on {}, {:.3g}, lies {:.1f} deviations out in the "
                           "prior. Check its nominal value and its Spread.",
                           factor.name, std::exp(factor.spread * factor.centre),
                           std::abs(factor.centre)));
}

/// The mode is 0 in the directions that the scans do not inform. So for a patient from the prior,
/// its squared length is about chi-squared, with as many degrees of freedom as the scans determine.
void warn_of_unlikely_fields(const Fit &fit, const FieldBasis &fields)
{
  double squared_length = 0;
  for (std::size_t j = 0; j < fields.terms.size(); ++j)
    if (fields.terms[j].is_of_field())
      squared_length += fit.mode[j] * fit.mode[j];
  const double mean = fit.hessian.degrees_of_freedom(), deviation = std::sqrt(2 * mean);
  constexpr double allowed_for_one_term = 3 * 3;
  if (squared_length > allowed_for_one_term + mean + 5 * deviation)
    logging::warn(format("The fitted fields lie far out in the prior. {}", less_sure));
}

/// Visibility can explain any change, so a wrong unit or a complete response leaves no misfit. It
/// shows only in a scan's own entry of y: the part of its shift that the earlier scans leave open.
void warn_of_unlikely_visibility(const Fit &fit, const FieldBasis &fields, const Scans &scans)
{
  constexpr double most_deviations = 2;
  if (!fields.visibility.is_uncertain())
    return;
  for (std::size_t s = 0; s < scans.n_fitted(); ++s) {
    const Shift shift = fields.visibility.of_follow_up(s);
    const double own = fit.mode[shift.first_entry + shift.weights.size() - 1];
    if (std::abs(own) > most_deviations)
      logging::warn(format("The scan of day {:g} shows far {} than the prior expects, by {:.1f} "
                           "deviations. The fit puts that down to Visibility, not to the tumour. "
                           "Check the scan and its unit, or widen the Spreads.",
                           scans.list[s].time, own < 0 ? "less" : "more", std::abs(own)));
  }
}

/// Whether a dose acts between two days. One of the day before still does.
bool is_treated(const TreatmentPlan &plan, double from, double to)
{
  const auto falls_within = [&](const Dose &dose) {
    return dose.time >= from - 1 && dose.time < to && dose.amount > 0;
  };
  return std::any_of(plan.radiotherapy.begin(), plan.radiotherapy.end(), falls_within) ||
         std::any_of(plan.chemotherapy.begin(), plan.chemotherapy.end(), falls_within);
}

/// What was last known of the tumour: a fitted scan, or the initial condition.
struct LastKnown {
  Sight sight;
  double time;
};

void warn_of_untreated_shrinking(const ScanAssessment &now, const LastKnown &before,
                                 const Scorer &scorer, const TreatmentPlan &plan)
{
  constexpr double share_left = 0.8;
  const double total_before = scorer.total(before.sight);
  const double volume_before = scorer.volume(before.sight);
  const bool shrinks =
      now.total < share_left * total_before && now.volume < share_left * volume_before;
  if (shrinks && !is_treated(plan, before.time, now.time))
    logging::warn(format("The tumour shrinks by {:.0f}% from day {:g} to day {:g} without "
                         "treatment, which the model cannot do. Are doses or a surgery missing?",
                         100 * (1 - now.total / total_before), before.time, now.time));
}

void warn_if_no_change_wins(const ScanAssessment &scan)
{
  if (scan.is_held_back && scan.fitted.dice < scan.no_change.dice)
    logging::warn(format(
        "On day {:g}, \"nothing changes\" predicts the scan better than the fit does.", scan.time));
}

ScanRole role_of(const Scan &scan, const Scans &scans, const Scenario &scenario)
{
  if (scan.is_held_back || scan.time < scans.last_fitted().time)
    return ScanRole::cannot_restart;
  return scenario.restart ? ScanRole::restarts : ScanRole::could_restart;
}

std::vector<FactorAssessment> assess_factors(const Fit &fit, const FieldBasis &fields,
                                             const Scans &scans)
{
  const bool has_one_scan = scans.last_fitted().is_first;
  std::vector<FactorAssessment> factors;
  for (std::size_t j = 0; j < fields.terms.size(); ++j)
    if (const Term &term = fields.terms[j]; term.is_spread) {
      const double spread = fields.prior.spreads[term.input];
      Vector direction(fit.mode.size()); // In which the factor grows; it has the length 1.
      for (const auto &[input, entry, weight] : fields.loadings)
        if (input == term.input)
          direction[entry] = weight / spread;
      const double variance = inner(direction, fit.hessian.solve_shifted(direction));
      factors.push_back({term.input, fields.prior.name_of(term.input), spread,
                         inner(direction, fit.mode), std::sqrt(std::max(variance, 0.0)),
                         has_one_scan && (term.input < n_fields || term.input >= age_input)});
    }
  return factors;
}
} // namespace

const char *FactorAssessment::verdict() const
{
  if (is_confounded)
    return "only as sure as the priors make it";
  if (deviation < 0.5)
    return "determined";
  if (deviation < 0.85)
    return "partly determined";
  return "left at the prior";
}

Assessment::Assessment(ForwardModel &model, const Scenario &scenario, const Scans &scans,
                       const Fit &fit, double threshold)
    : level(scans.region_level(threshold)), factors(assess_factors(fit, model.fields, scans))
{
  const Discretization &discretization = *model.discretization;
  discretization.groups->run_on_first([&] {
    const std::vector<ShownState> shown = states_at_scans(model, scenario, scans, fit.mode);
    log_normalization = oncoqmc::log_normalization(scans, discretization, shown, fit.noise);
    std::vector<Vector> states;
    for (const ShownState &state : shown)
      if (state.part == &scans.list[state.scan])
        states.push_back(state.values);
    if (!fit.has_converged)
      logging::warn(format("The fit stopped after {} steps, short of the mode. Check the scans, "
                           "and try a smaller Time step.",
                           fit.iterations));
    warn_of_large_misfit(
        fit, scans, estimate_noise(scans, discretization, shown, fit.hessian.degrees_of_freedom()));
    warn_of_unlikely_factors(factors);
    warn_of_unlikely_fields(fit, model.fields);
    warn_of_unlikely_visibility(fit, model.fields, scans);
    const NodalValues &initial = model.model->initial_condition.values;
    initial_volume = measure_region(discretization, discretization.remnant(0),
                                    initial.list(discretization.masses().size()), level);
    if (scans.list[0].is_first)
      assess_first_scan(discretization, scans.list[0], states[0]);
    if (scans.are_volumes())
      assess_volumes(discretization, scans, states);
    else
      assess_scans(model, scenario, scans, states);
  });
}

// Nothing is known before it, so there is no "nothing changes" to compare with.
void Assessment::assess_first_scan(const Discretization &discretization, const Scan &scan,
                                   const Vector &state)
{
  constexpr double poor_dice = 0.6;
  const std::size_t n_vertices = state.size();
  const Sight measured = Sight::of_scan(scan, scan.levels[0]);
  const Sight guess = Sight::of_state(NodalValues(state), scan, scan.levels[0]);
  const Scorer scorer(discretization, scan);
  scores.push_back(
      {0, false, scorer.volume(measured), NAN, scorer.score(guess, measured), {NAN, NAN, NAN}});
  seen.push_back((measured.region * scan.covered).list(n_vertices));
  fitted.push_back(guess.region.list(n_vertices));
  if (const double dice = scores[0].fitted.dice; dice < poor_dice)
    logging::warn(format("{}: the grown tumour fits it with a Dice of only {:.2f}. Check that the "
                         "nominal rates reach its size within the Age; or widen the Spreads, give "
                         "the rates random fields, or use Initial condition/Type = outline.",
                         scan.file, dice));
}

void Assessment::assess_volumes(const Discretization &discretization, const Scans &scans,
                                const std::vector<Vector> &states)
{
  double last_known = initial_volume;
  const Remnant *known_in = &discretization.remnant(0);
  for (std::size_t s = scans.first_follow_up(); s < states.size(); ++s) {
    const Scan &scan = scans.list[s];
    const bool has_level = !scan.volumes.empty() && scan.volumes[0].level == level;
    const double measured = has_level ? scan.volumes[0].volume : NAN;
    if (scan.remnant != known_in) // A volume before a surgery is no guess of one after it.
      last_known = NAN;
    known_in = scan.remnant;
    const auto score = [&](double guess) { return Scores{NAN, NAN, guess / measured - 1}; };
    scores.push_back({scan.time, scan.is_held_back, measured, NAN,
                      score(measure_region(discretization, *scan.remnant, states[s], level)),
                      score(last_known)});
    if (!scan.is_held_back && !std::isnan(measured))
      last_known = measured;
  }
}

void Assessment::assess_scans(const ForwardModel &model, const Scenario &scenario,
                              const Scans &scans, const std::vector<Vector> &states)
{
  const Discretization &discretization = *model.discretization;
  const std::size_t n_vertices = discretization.masses().size();
  LastKnown before = {
      Sight::of_state(model.model->initial_condition.values, scans.list.back(), level), 0};
  for (std::size_t s = scans.first_follow_up(); s < states.size(); ++s) {
    const Scan &scan = scans.list[s];
    const NodalValues u(states[s]);
    const Sight measured = Sight::of_scan(scan, level);
    const Sight guess = Sight::of_state(u, scan, level);

    const Scorer scorer(discretization, scan);
    scores.push_back({scan.time, scan.is_held_back, scorer.volume(measured), scorer.total(measured),
                      scorer.score(guess, measured), scorer.score(before.sight, measured)});
    seen.push_back((measured.region * scan.covered).list(n_vertices));
    fitted.push_back(guess.region.list(n_vertices));

    const ScanAndFit pair = {discretization, scan, u, level, measured, guess};
    warn_if_not_registered(pair);
    warn_if_padded(pair);
    warn_if_cropped(pair);
    warn_of_unreached_lesion(pair, role_of(scan, scans, scenario));
    if (!model.fields.visibility.is_uncertain() && !model.model->equations)
      warn_of_untreated_shrinking(scores.back(), before, scorer, scenario.plan);
    warn_if_no_change_wins(scores.back());

    if (!scan.is_held_back)
      before = {measured, scan.time};
  }
}
} // namespace oncoqmc
