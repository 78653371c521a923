#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/adaptation.h>
#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/inference/pilot.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
/// A glance tells two proposals apart, and a look is enough if so many of its draws are effective.
constexpr std::size_t draws_of_a_glance = 32, draws_of_a_look = 64, draws_of_a_round = 256;
constexpr double beyond_doubt = 0.7;

double share_effective(const Pilot &pilot)
{
  return effective_fraction(to_weights(pilot.log_weights()));
}

/// Whether the fastest tumour that a study is likely to draw from a defence can be solved.
bool solves_farthest_draw(const Defence &defence, const Fit &fit, InverseProblem &problem)
{
  constexpr double farthest = 5;
  Vector z(fit.mode.size());
  z[defence.entry] = farthest;
  return std::isfinite(problem.evaluate({defence.widen(z)}, fit.noise, false)[0].cost);
}

Defence choose_defence(const Proposal &proposal, const Fit &fit, InverseProblem &problem)
{
  // Beyond this, not one in a hundred thousand draws of the prior would fit the scans.
  constexpr double most_information = 12;
  if (proposal.information() > most_information)
    return {};

  constexpr double usual_share = 0.1, widened_share = 0.3;
  const std::vector<Term> &terms = problem.model.fields.terms;
  const auto is_spread_of_growth = [](const Term &term) {
    return term.is_spread && term.input == proliferation_input;
  };
  const std::size_t entry =
      std::find_if(terms.begin(), terms.end(), is_spread_of_growth) - terms.begin();
  if (entry == terms.size())
    return {usual_share};

  std::vector<Defence> candidates;
  if (fit.hessian.variance(entry) > 0.25) // The scans do not even halve its deviation.
    candidates = {{widened_share, entry, 1.6}, {widened_share, entry, 1.3}};
  candidates.push_back({usual_share, entry, 1});
  for (const Defence &defence : candidates)
    if (solves_farthest_draw(defence, fit, problem))
      return defence;
  return {};
}

double median_of(Vector values)
{
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

/// The Gaussian of a fit, and its first pilot.
struct FirstLook {
  /// The Gaussian gets a Bend if that clearly raises a typical weight.
  FirstLook(const Fit &fit, InverseProblem &problem)
      : proposal(problem.model.fields.laws, fit, problem.model.discretization->groups->world)
  {
    constexpr double clear_gain = 0.2;
    pilot.grow_to(draws_of_a_glance, proposal, problem);
    if (const Bend bend = problem.bend_for(fit.hessian);
        !is_beyond_doubt() && bend.n_spreads() > 0) {
      proposal.bend = bend;
      Pilot bent = {pilot.seed};
      bent.grow_to(draws_of_a_glance, proposal, problem);
      if (median_of(bent.log_weights()) > median_of(pilot.log_weights()) + clear_gain)
        pilot = bent;
      else
        proposal.bend = {};
    }
    if (is_beyond_doubt())
      pilot.grow_to(draws_of_a_look, proposal, problem);
  }

  bool is_beyond_doubt() const { return share_effective(pilot) >= beyond_doubt; }

  Proposal proposal;
  Pilot pilot = {0};
};

/// Leaves the last proposal, and its pilot.
void adapt_in_rounds(Proposal &proposal, Pilot &pilot, InverseProblem &problem)
{
  constexpr double good_enough = 0.35;
  const unsigned most_rounds = problem.model.discretization->is_large ? 4 : 6;
  Adaptation adaptation;
  for (unsigned round = 1;; ++round) {
    pilot.grow_to(draws_of_a_round, proposal, problem);
    const double share = share_effective(pilot);
    logging::info(format("Calibration: {:.0f}% of {} pilot samples are effective", 100 * share,
                         draws_of_a_round));
    if (share >= good_enough || round == most_rounds)
      return;
    proposal = adaptation.improve(proposal, pilot);
    pilot = {round};
  }
}
} // namespace

void Pilot::grow_to(std::size_t count, const Proposal &proposal, InverseProblem &problem)
{
  std::vector<Vector> points;
  while (draws.size() < count) {
    Vector in_cube(proposal.mode.size());
    uniform_numbers(seed, RandomStream::proposal, draws.size(), in_cube.data(), in_cube.size());
    points.push_back(draws.emplace_back(proposal.draw(in_cube.data())).x);
  }
  if (points.empty())
    return;
  for (const auto &evaluation : problem.evaluate(points, proposal.noise, false))
    misfits.push_back(evaluation.misfit);
}

Vector Pilot::log_weights() const
{
  Vector logarithms;
  for (std::size_t i = 0; i < draws.size(); ++i)
    logarithms.push_back(draws[i].log_weight - misfits[i]);
  return logarithms;
}

Vector trial_log_weights(InverseProblem &problem, const Likelihood &likelihood)
{
  constexpr std::uint64_t unused_seed = 100;
  Pilot pilot = {unused_seed};
  pilot.grow_to(draws_of_a_look, likelihood.proposal, problem);
  Vector log_weights;
  for (std::size_t i = 0; i < pilot.draws.size(); ++i) {
    const Vector y = to_samples(likelihood.proposal.laws, &pilot.draws[i].x, 1).y;
    log_weights.push_back(pilot.draws[i].log_weight +
                          likelihood.log_factor(pilot.misfits[i], y.data()));
  }
  return log_weights;
}

Pilot find_proposal(Fit &fit, InverseProblem &problem, InverseProblem &cheap)
{
  std::optional<FirstLook> look(std::in_place, fit, problem);
  if (!look->is_beyond_doubt() && &cheap != &problem) { // A coarse mesh's Hessian may be to blame.
    update_hessian(fit, problem, fit.mode, Proposal::least_eigenvalue);
    look.emplace(fit, problem);
  }
  auto &[proposal, pilot] = *look;
  if (proposal.bend.n_spreads() > 0)
    logging::info("Calibration: the Gaussian is bent along a valley of the misfit");
  const Defence defence = choose_defence(proposal, fit, cheap);
  if (!look->is_beyond_doubt())
    adapt_in_rounds(proposal, pilot, problem);

  const double misfit_at_mode = fit.cost - inner(fit.mode, fit.mode) / 2;
  proposal.log_mean_weight = log_of_mean(pilot.log_weights()) + misfit_at_mode;
  proposal.defence = defence;
  fit.proposal = proposal.findings();
  return pilot;
}
} // namespace oncoqmc
