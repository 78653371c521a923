#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/fit.h>
#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace oncoqmc {
namespace {
using Evaluation = InverseProblem::Evaluation;

std::size_t index_of_cheapest(const std::vector<Evaluation> &trials)
{
  const auto costs_less = [](const Evaluation &a, const Evaluation &b) { return a.cost < b.cost; };
  return std::min_element(trials.begin(), trials.end(), costs_less) - trials.begin();
}

/// The best of x = 0 and some draws of the spreads alone. A front that is far from the scan's has
/// no gradient towards it, so the search must start near.
Vector find_start(InverseProblem &problem, double noise)
{
  const std::vector<Term> &terms = problem.model.fields.terms;
  const bool has_spreads = terms[0].is_spread; // They come first.
  std::vector<Vector> points(has_spreads ? 32 : 1, Vector(terms.size()));
  for (std::size_t i = 1; i < points.size(); ++i) {
    std::array<double, n_inputs> numbers = {};
    uniform_numbers(1, RandomStream::calibration, i, numbers.data(), numbers.size());
    for (std::size_t j = 0; j < terms.size() && terms[j].is_spread; ++j)
      points[i][j] = inverse_normal(numbers[j]);
  }
  return points[index_of_cheapest(problem.evaluate(points, noise, false))];
}

/// Finds the Hessian's eigenvalues above `least` at the fit's present point. The search for them
/// begins with `first_guess` and the eigenvectors of the last point, which are nearly right.
void update_hessian(Fit &fit, InverseProblem &problem, const Vector &first_guess, double least)
{
  constexpr std::size_t largest_rank = 256;
  std::vector<Vector> guesses = {first_guess};
  guesses.insert(guesses.end(), fit.hessian.vectors.begin(), fit.hessian.vectors.end());
  fit.hessian = problem.hessian(fit.mode, fit.noise, guesses, least, largest_rank);
}

/// Minimises the cost misfit(x) + |x|^2 / 2 by the Gauss-Newton method. With the cost's gradient g
/// and the misfit's Hessian H, a step goes along -(I + H)^-1 g. Were the cost quadratic, it would
/// fall by the gain g (I + H)^-1 g / 2, so that says how far the mode still is.
///
/// Unless the noise is given, it is estimated anew between the steps.
class GaussNewton {
public:
  /// `for_hessian` may be coarser than `problem`: that slows the steps, but leaves the mode alone.
  GaussNewton(Fit &fit, InverseProblem &problem, InverseProblem &for_hessian)
      : fit(fit), problem(problem), for_hessian(for_hessian)
  {
  }

  /// Goes on until the gain is below `precision`.
  void run(double precision, const SaveFit &save)
  {
    // Smaller eigenvalues change a step by less than a third.
    constexpr double least_eigenvalue = 0.5;
    // Where the solver's own error hides what is left, this much is near enough.
    constexpr double negligible_gain = 0.1;

    evaluate_here();
    fit.has_converged = false;
    for (;; ++fit.iterations) {
      require_solution();
      fit.cost = here.cost;
      save(fit);

      update_hessian(fit, for_hessian, here.gradient, least_eigenvalue);
      const Vector uphill = fit.hessian.solve_shifted(here.gradient);
      const double gain = inner(uphill, here.gradient) / 2;
      logging::info(format("  step {}: cost {:.4f}, of which {:.2g} is left to gain",
                           fit.iterations, fit.cost, gain));

      if (is_time_to_estimate_noise(gain) && update_noise())
        continue;
      fit.has_converged = gain < precision;
      if (fit.has_converged || fit.iterations >= most_iterations)
        return;
      if (!step_against(uphill)) {
        fit.has_converged = gain < negligible_gain;
        return;
      }
    }
  }

private:
  static constexpr unsigned most_iterations = 80;

  void evaluate_here() { here = problem.evaluate({fit.mode}, fit.noise, true)[0]; }

  /// An evaluation only marks a failure. Solving again for the states throws, and says why.
  void require_solution()
  {
    if (!std::isfinite(here.cost))
      states_at_scans(problem.model, problem.scenario, problem.scans, fit.mode);
  }

  /// Far from the mode the residuals overstate the noise, so it follows only now and then.
  bool is_time_to_estimate_noise(double gain) const
  {
    const bool has_nearly_settled = gain < 1, is_fourth_step = fit.iterations % 4 == 3;
    return !problem.scans.noise && fit.iterations < most_iterations &&
           (has_nearly_settled || is_fourth_step);
  }

  /// Returns whether the noise has changed, and with it the cost.
  bool update_noise()
  {
    constexpr double least_relative_change = 0.02;
    const double noise = problem.estimate_noise(fit.mode, fit.hessian.degrees_of_freedom());
    if (!(std::abs(std::log(noise / fit.noise)) > least_relative_change))
      return false;
    fit.noise = noise;
    logging::info(format("  the noise is now {:.3g}", noise));
    evaluate_here();
    return true;
  }

  /// A pack costs as much as one sample, so the line search tries a pack of lengths at once.
  Vector step_lengths() const
  {
    if (problem.model.discretization->pack_size() > 1)
      return {1, 1.6, 0.7, 0.45, 0.25, 0.1, 0.03, 0.005};
    return {1, 0.4, 0.1, 0.01};
  }

  /// Moves to the cheapest of some points along -uphill. Returns false if none is cheaper.
  bool step_against(const Vector &uphill)
  {
    constexpr double longest_step = 4; // In deviations of the prior.
    const double shortening = std::min(1.0, longest_step / std::sqrt(inner(uphill, uphill)));
    std::vector<Vector> points;
    for (const double length : step_lengths())
      points.push_back(plus(fit.mode, -length * shortening, uphill));

    const std::vector<Evaluation> trials = problem.evaluate(points, fit.noise, true);
    const std::size_t best = index_of_cheapest(trials);
    if (!(trials[best].cost < here.cost))
      return false;
    fit.mode = points[best];
    here = trials[best];
    return true;
  }

  Fit &fit;
  InverseProblem &problem, &for_hessian;
  Evaluation here = {}; ///< At fit.mode.
};
} // namespace

// Each stage ends by naming the next, so a fit that was read from a file goes on where it was.
void complete_fit(Fit &fit, InverseProblem &problem, InverseProblem *coarse, const SaveFit &save)
{
  InverseProblem &cheap = coarse ? *coarse : problem;
  // A first scan fixes a grown tumour's size so sharply that a coarse mesh's directions miss it.
  const bool is_grown = problem.scans.list[0].is_first;
  InverseProblem &for_proposal = is_grown ? problem : cheap;
  if (fit.stage == Fit::Stage::fresh) {

    fit.noise = problem.scans.noise.value_or(Scans::usual_noise);
    fit.mode = find_start(cheap, fit.noise);
    fit.stage = coarse ? Fit::Stage::on_coarse_mesh : Fit::Stage::on_own_mesh;
  }
  if (fit.stage == Fit::Stage::on_coarse_mesh) {
    logging::info(format("Calibration: searching on a coarse mesh of {} vertices",
                         cheap.model.discretization->figures.n_vertices));
    constexpr double rough_precision = 0.1;
    GaussNewton(fit, cheap, cheap).run(rough_precision, save);
    fit.stage = Fit::Stage::on_own_mesh;
  }
  if (fit.stage == Fit::Stage::on_own_mesh) {
    logging::info(format("Calibration: searching for the mode of {} unknowns", fit.mode.size()));
    // On a large mesh, the last steps would cost much, and the weights make up for them anyway.
    const double precision = coarse ? 0.02 : 1e-5;
    GaussNewton(fit, problem, cheap).run(precision, save);
    update_hessian(fit, for_proposal, fit.mode, Proposal::least_eigenvalue);
    fit.stage = Fit::Stage::at_mode;
    save(fit);
  }
  if (fit.stage == Fit::Stage::at_mode) {
    const unsigned most_rounds = coarse && is_grown ? 3 : 6; // Each is costly on a large mesh.
    find_proposal(fit, for_proposal, most_rounds);
    fit.stage = Fit::Stage::complete;
    save(fit);
  }
}
} // namespace oncoqmc
