#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/assessment.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// A density, and a nodal function that is at least 1/2 in its region.
struct Sight {
  NodalValues density, region;
};

Sight from_state(const NodalValues &u, double level)
{
  return {u, u.map([&](double value) { return std::clamp(value / (2 * level), 0.0, 1.0); })};
}

Sight from_scan(const Scan &scan, const Scans &scans, double level)
{
  const NodalValues density = scan.density(scans.levels);
  return scans.are_outlines() ? Sight{density, scan.data[0]} : from_state(density, level);
}

class Scorer {
public:
  Scorer(const Discretization &discretization, const Scan &scan)
      : discretization(discretization), scan(scan)
  {
  }

  template <typename Function>
  double integrate(const Function &value_at) const
  {
    double sum = 0;
    for (std::size_t i = 0; i < discretization.masses().size(); ++i)
      sum += discretization.masses()[i] * scan.covered[i] * value_at(i);
    return reduce(sum, MPI_SUM, discretization.part().comm);
  }

  double volume(const Sight &sight) const
  {
    return integrate([&](std::size_t i) { return sight.region[i] >= 0.5; });
  }

  /// The concordance is Lin's, of the densities within either region.
  Scores score(const Sight &guess, const Sight &seen) const
  {
    const double guessed = volume(guess), measured = volume(seen);
    const double both =
        integrate([&](std::size_t i) { return guess.region[i] >= 0.5 && seen.region[i] >= 0.5; });
    if (guessed + measured == 0)
      return {1, 1, 0};
    const auto mean = [&](const NodalValues &values) {
      return integrate([&](std::size_t i) {
               return std::max(guess.region[i], seen.region[i]) >= 0.5 ? values[i] : 0;
             }) /
             (guessed + measured - both);
    };
    const NodalValues &a = guess.density, &b = seen.density;
    const double product = 2 * mean(a) * mean(b), scatter = mean(a * a) + mean(b * b) - product;
    return {2 * both / (guessed + measured),
            scatter > 1e-12 ? (2 * mean(a * b) - product) / scatter : 1,
            measured > 0 ? guessed / measured - 1 : HUGE_VAL};
  }

private:
  const Discretization &discretization;
  const Scan &scan;
};

/// An outline shows of u only the highest level that it reaches.
Sight as_seen(const NodalValues &u, const Scans &scans, double level)
{
  Sight sight = from_state(u, level);
  if (scans.are_outlines())
    sight.density = u.map([&](double value) {
      const auto above = std::upper_bound(scans.levels.begin(), scans.levels.end(), value);
      return above == scans.levels.begin() ? 0 : above[-1];
    });
  return sight;
}

bool is_treated(const TreatmentPlan &plan, double from, double to)
{
  const auto falls_within = [&](const Dose &dose) {
    return dose.time >= from - 1 && dose.time < to && dose.amount > 0;
  };
  return std::any_of(plan.radiotherapy.begin(), plan.radiotherapy.end(), falls_within) ||
         std::any_of(plan.chemotherapy.begin(), plan.chemotherapy.end(), falls_within);
}

void warn_of_fit(const Fit &fit, const Scans &scans, double residual_noise,
                 const FieldBasis &fields)
{
  constexpr const char *consequence = "The model does not explain these scans, so the forecast is "
                                      "less sure than its error bars say.";
  if (!fit.has_converged)
    logging::warn(format("The fit stopped after {} steps, short of the mode. Check the scans, and "
                         "try a smaller Time step.",
                         fit.iterations));
  if (scans.noise && residual_noise > 2 * fit.noise)
    logging::warn(format("The misfit is far above the noise: it suggests {:.2g}, not {:g}. {} Try "
                         "Scans/Noise = auto.",
                         residual_noise, fit.noise, consequence));
  else if (!scans.noise && fit.noise > 0.2)
    logging::warn(format("The misfit is that of a noise of {:.2g}, far above a scan's. {}",
                         fit.noise, consequence));
  double of_fields = 0;
  for (std::size_t j = 0; j < fit.mode.size(); ++j)
    if (const Term &term = fields.terms[j]; !term.is_spread)
      of_fields += fit.mode[j] * fit.mode[j];
    else if (std::abs(fit.mode[j]) > 3)
      logging::warn(format("The fitted factor on {}, {:.3g}, lies {:.1f} deviations out in the "
                           "prior. Check its nominal value and its Spread.",
                           lower_case(input_sections[term.input]),
                           std::exp(fields.prior.spreads[term.input] * fit.mode[j]),
                           std::abs(fit.mode[j])));
  // Under the prior, that sum has about the mean and half the variance of the degrees of freedom.
  if (const double freedom = fit.hessian.degrees_of_freedom();
      of_fields > 9 + freedom + 5 * std::sqrt(2 * freedom))
    logging::warn(format("The fitted fields lie far out in the prior. {}", consequence));
}
} // namespace

Assessment::Assessment(ForwardModel &model, const Scenario &scenario, const Scans &scans,
                       const Fit &fit, double threshold)
    : level(scans.are_outlines() ? scans.levels[0] : std::max(threshold, 1e-12))
{
  const FieldBasis &fields = model.fields;
  for (std::size_t j = 0; j < fit.mode.size() && fields.terms[j].is_spread; ++j)
    factors.push_back({fields.terms[j].input, fields.prior.spreads[fields.terms[j].input],
                       fit.mode[j], std::sqrt(fit.hessian.variance(j))});

  const Discretization &discretization = *model.discretization;
  discretization.groups->run_on_first([&] {
    const std::vector<Vector> states = states_at_scans(model, scenario, scans, fit.mode);
    warn_of_fit(fit, scans,
                estimate_noise(scans, discretization, states, fit.hessian.degrees_of_freedom()),
                fields);
    Sight before = as_seen(model.model->initial_condition.values, scans, level);
    double time_before = 0;
    for (std::size_t s = 0; s < states.size(); ++s) {
      const Scan &scan = scans.list[s];
      const Scorer scorer(discretization, scan);
      const Sight measured = from_scan(scan, scans, level),
                  guess = as_seen(NodalValues(states[s]), scans, level);
      const ScanAssessment &own = scores.emplace_back(
          ScanAssessment{scan.time, scan.is_held_back, scorer.volume(measured),
                         scorer.integrate([&](std::size_t i) { return measured.density[i]; }),
                         scorer.score(guess, measured), scorer.score(before, measured)});
      seen.push_back((measured.region * scan.covered).list(states[s].size()));
      fitted.push_back(guess.region.list(states[s].size()));

      const double earlier = scorer.integrate([&](std::size_t i) { return before.density[i]; });
      if (own.total < 0.8 * earlier && own.volume < 0.8 * scorer.volume(before) &&
          !is_treated(scenario.plan, time_before, scan.time))
        logging::warn(
            format("The tumour shrinks by {:.0f}% from day {:g} to day {:g} without treatment, "
                   "which the model cannot do. Are doses or a surgery missing?",
                   100 * (1 - own.total / earlier), time_before, scan.time));
      // Noise alone puts specks above the level, but seldom a whole cell.
      double unreached = 0;
      const Mesh &mesh = discretization.part().mesh;
      for (const Cell &cell : mesh.cells)
        if (std::all_of(cell.begin(), cell.end(),
                        [&](Index i) { return seen[s][i] >= 0.5 && states[s][i] < 0.01 * level; }))
          unreached += mesh.signed_measure(cell);
      if (const double share =
              reduce(unreached, MPI_SUM, discretization.part().comm) / std::max(own.volume, 1e-300);
          share > 0.02)
        logging::warn(format(
            "At least {:.0f}% of the tumour on day {:g} is a lesion that the fitted one does not "
            "reach. The forecast leaves it out, unless Scans/Forecast from = latest scan.",
            100 * share, scan.time));
      if (scan.is_held_back && own.fitted.dice < own.no_change.dice)
        logging::warn(
            format("On day {:g}, \"nothing changes\" predicts the scan better than the fit does.",
                   scan.time));
      if (!scan.is_held_back) {
        before = measured;
        time_before = scan.time;
      }
    }
  });
}
} // namespace oncoqmc
