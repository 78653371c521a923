#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/fit.h>
#include <oncoqmc/inference/proposal.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Evaluation = InverseProblem::Evaluation;

constexpr unsigned most_iterations = 80;
constexpr std::size_t largest_rank = 256;

std::size_t cheapest(const std::vector<Evaluation> &trials)
{
  return std::min_element(
             trials.begin(), trials.end(),
             [](const Evaluation &a, const Evaluation &b) { return a.cost < b.cost; }) -
         trials.begin();
}

/// The best of x = 0 and some draws of the spreads alone, since a front that is far off has no
/// gradient.
Vector find_start(InverseProblem &problem, double noise)
{
  const std::vector<Term> &terms = problem.model.fields.terms;
  std::vector<Vector> points(terms[0].is_spread ? 32 : 1, Vector(terms.size()));
  for (std::size_t i = 1; i < points.size(); ++i) {
    std::array<double, n_inputs> numbers = {};
    uniform_numbers(1, RandomStream::calibration, i, numbers.data(), numbers.size());
    for (std::size_t j = 0; j < terms.size() && terms[j].is_spread; ++j)
      points[i][j] = inverse_normal(numbers[j]);
  }
  return points[cheapest(problem.evaluate(points, noise, false))];
}

std::vector<Vector> guesses_from(const Fit &fit, const Vector &first)
{
  std::vector<Vector> guesses = {first};
  guesses.insert(guesses.end(), fit.hessian.vectors.begin(), fit.hessian.vectors.end());
  return guesses;
}

/// Gauss-Newton steps until one would lower the cost by less than `precision`. The line search
/// tries a pack of step lengths at once, with their gradients.
void descend(Fit &fit, InverseProblem &problem, InverseProblem &for_hessian, double precision,
             const std::function<void(const Fit &)> &save)
{
  constexpr double longest_step = 4; // In deviations of the prior.
  const auto lengths = problem.model.discretization->pack_size() > 1
                           ? Vector{1, 1.6, 0.7, 0.45, 0.25, 0.1, 0.03, 0.005}
                           : Vector{1, 0.4, 0.1, 0.01};
  Evaluation here = problem.evaluate({fit.mode}, fit.noise, true)[0];
  for (fit.has_converged = false;; ++fit.iterations) {
    if (!std::isfinite(here.cost))
      // This throws, and says why.
      states_at_scans(problem.model, problem.scenario, problem.scans, fit.mode);
    fit.cost = here.cost;
    save(fit);
    fit.hessian = for_hessian.hessian(fit.mode, fit.noise, guesses_from(fit, here.gradient), 0.5,
                                      largest_rank);
    const Vector step = fit.hessian.solve_shifted(here.gradient);
    const double gain = inner(step, here.gradient) / 2;
    logging::info(format("  step {}: cost {:.4f}, of which {:.2g} is left to gain", fit.iterations,
                         fit.cost, gain));

    // The noise follows the fit once that has nearly settled, or else now and then.
    if (!problem.scans.noise && (gain < 1 || fit.iterations % 4 == 3) &&
        fit.iterations < most_iterations) {
      const double noise = problem.estimate_noise(fit.mode, fit.hessian.degrees_of_freedom());
      if (std::abs(std::log(noise / fit.noise)) > 0.02) {
        fit.noise = noise;
        logging::info(format("  the noise is now {:.3g}", noise));
        here = problem.evaluate({fit.mode}, fit.noise, true)[0];
        continue;
      }
    }
    fit.has_converged = gain < precision;
    if (fit.has_converged || fit.iterations >= most_iterations)
      return;

    std::vector<Vector> points;
    for (const double length : lengths)
      points.push_back(plus(
          fit.mode, -length * std::min(1.0, longest_step / std::sqrt(inner(step, step))), step));
    const std::vector<Evaluation> trials = problem.evaluate(points, fit.noise, true);
    const std::size_t best = cheapest(trials);
    if (!(trials[best].cost < here.cost)) {
      fit.has_converged = gain < 0.1;
      return;
    }
    fit.mode = points[best];
    here = trials[best];
  }
}
} // namespace

void complete_fit(Fit &fit, InverseProblem &problem, InverseProblem *coarse,
                  const std::function<void(const Fit &)> &save)
{
  InverseProblem &cheap = coarse ? *coarse : problem;
  if (fit.stage == Fit::Stage::fresh) {
    constexpr double first_guess = 0.1;
    fit.noise = problem.scans.noise.value_or(first_guess);
    fit.mode = find_start(cheap, fit.noise);
    fit.stage = coarse ? Fit::Stage::on_coarse_mesh : Fit::Stage::on_own_mesh;
  }
  if (fit.stage == Fit::Stage::on_coarse_mesh) {
    logging::info(format("Calibration: searching on a coarse mesh of {} vertices",
                         cheap.model.discretization->figures.n_vertices));
    descend(fit, cheap, cheap, 0.1, save);
    fit.stage = Fit::Stage::on_own_mesh;
  }
  if (fit.stage == Fit::Stage::on_own_mesh) {
    logging::info(format("Calibration: searching for the mode of {} unknowns", fit.mode.size()));
    descend(fit, problem, cheap, coarse ? 0.02 : 1e-5, save);
    fit.hessian = cheap.hessian(fit.mode, fit.noise, guesses_from(fit, fit.mode),
                                Proposal::least_eigenvalue, largest_rank);
    fit.stage = Fit::Stage::at_mode;
    save(fit);
  }
  if (fit.stage == Fit::Stage::at_mode) {
    find_proposal(fit, cheap);
    fit.stage = Fit::Stage::complete;
    save(fit);
  }
}
} // namespace oncoqmc
