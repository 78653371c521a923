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

/// One way to step. With the cost's gradient g and the misfit's Hessian H, the step is
/// -length ((1 + damping) I + H)^-1 g. Damping shortens it only in the directions that the scans
/// hardly inform, as a trust region does.
struct StepKind {
  double length, damping;
  bool is_bent;
};

/// A pack costs as much as one sample, so a step tries a pack of kinds at once. An engine without
/// packs tries the first four.
constexpr std::array<StepKind, n_lanes> step_kinds = {{{1, 0, false},
                                                       {1, 0, true},
                                                       {0.25, 0, false},
                                                       {0.02, 0, false},
                                                       {0.5, 0, true},
                                                       {1, 5, true},
                                                       {1.6, 0, true},
                                                       {0.7, 50, false}}};

/// Minimises the cost misfit(x) + |x|^2 / 2 by the Gauss-Newton method. Were the cost quadratic, a
/// whole step would lower it by the gain g (I + H)^-1 g / 2, so that says how far the mode still
/// is.
///
/// Unless the noise is given, it is estimated anew between the steps.
class GaussNewton {
public:
  /// `for_hessian` may be coarser than `problem`. It serves for as long as its steps do well.
  GaussNewton(Fit &fit, InverseProblem &problem, InverseProblem &for_hessian)
      : fit(fit), problem(problem), for_hessian(&for_hessian)
  {
  }

  /// Goes on until the gain is below `precision`, or the steps hardly lower the cost.
  void run(double precision, const SaveFit &save)
  {
    // Smaller eigenvalues change a step by less than a third.
    constexpr double least_eigenvalue = 0.5;
    // A mode that is off by less lies well within the posterior, and the weights make up for that.
    constexpr double harmless_gain = 1;

    here = problem.evaluate({fit.mode}, fit.noise, true)[0];
    for (;; ++fit.iterations) {
      require_solution();
      fit.cost = here.cost;
      save(fit);

      update_hessian(fit, *for_hessian, here.gradient, least_eigenvalue);
      const double gain = inner(fit.hessian.solve_shifted(here.gradient), here.gradient) / 2;
      logging::info(format("  step {}: cost {:.4f}, of which {:.2g} is left to gain",
                           fit.iterations, fit.cost, gain));
      fit.has_converged = gain < (has_stalled ? harmless_gain : precision);
      if (fit.iterations >= most_iterations)
        return;

      const bool has_new_noise = is_time_to_estimate_noise(gain) && update_noise();
      if (!has_new_noise && (fit.has_converged || has_stalled))
        return;
      const double gained = step(has_new_noise);
      has_stalled = false;
      if (!has_new_noise && gained < gain / 4)
        react_to_poor_step(gained, precision);
    }
  }

private:
  static constexpr unsigned most_iterations = 80;

  /// An evaluation only marks a failure. Solving again for the states throws, and says why.
  void require_solution()
  {
    if (!std::isfinite(here.cost))
      states_at_scans(problem.model, problem.scenario, problem.scans, fit.mode);
  }

  /// Far from the mode the residuals overstate the noise, so it follows only now and then.
  bool is_time_to_estimate_noise(double gain) const
  {
    const bool has_nearly_settled = gain < 1 + fit.cost / 50 || has_stalled,
               is_fourth_step = fit.iterations % 4 == 3;
    return !problem.scans.noise && (has_nearly_settled || is_fourth_step);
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
    return true;
  }

  void react_to_poor_step(double gained, double precision)
  {
    constexpr double hardly_anything = 1e-3;
    if (for_hessian != &problem) // The coarse mesh's Hessian may be to blame.
      for_hessian = &problem;
    else
      has_stalled = gained < std::max(precision, hardly_anything);
  }

  std::vector<Vector> points_to_try() const
  {
    constexpr double longest_step = 4; // In deviations of the prior.
    const Bend bend = problem.bend_for(fit.hessian);
    const std::size_t count = problem.model.discretization->pack_size() > 1 ? n_lanes : 4;
    std::vector<Vector> points;
    while (points.size() < count) {
      const auto [length, damping, is_bent] = step_kinds[points.size()];
      const Vector uphill = fit.hessian.solve_shifted(here.gradient, damping);
      const double shortening = std::min(1.0, longest_step / std::sqrt(inner(uphill, uphill)));
      const Vector step = plus(Vector(uphill.size()), -length * shortening, uphill);
      points.push_back(plus(fit.mode, 1, is_bent ? bend.bent(step) : step));
      // LAPACK need not round alike on all ranks.
      broadcast(points.back(), 0, problem.model.discretization->groups->world);
    }
    return points;
  }

  /// Moves to the cheapest of some points, unless none is cheaper. Returns the fall of the cost.
  /// Under a new noise, the present point is one of them, which spares it a solve of its own.
  double step(bool has_new_noise)
  {
    std::vector<Vector> points = points_to_try();
    if (has_new_noise)
      points.back() = fit.mode;
    const std::vector<Evaluation> trials = problem.evaluate(points, fit.noise, true);
    if (has_new_noise)
      here = trials.back();

    const std::size_t best = index_of_cheapest(trials);
    const double gained = here.cost - trials[best].cost;
    if (!(gained > 0))
      return 0;
    fit.mode = points[best];
    here = trials[best];
    return gained;
  }

  Fit &fit;
  InverseProblem &problem, *for_hessian;
  Evaluation here = {}; ///< At fit.mode.
  bool has_stalled = false;
};
} // namespace

void update_hessian(Fit &fit, InverseProblem &problem, const Vector &first_guess, double least)
{
  constexpr std::size_t largest_rank = 256;
  std::vector<Vector> guesses = {first_guess};
  guesses.insert(guesses.end(), fit.hessian.vectors.begin(), fit.hessian.vectors.end());
  fit.hessian = problem.hessian(fit.mode, fit.noise, guesses, least, largest_rank);
}

// Each stage ends by naming the next, so a fit that was read from a file goes on where it was.
void find_mode(Fit &fit, InverseProblem &problem, InverseProblem *coarse, const SaveFit &save)
{
  InverseProblem &cheap = coarse ? *coarse : problem;
  if (fit.stage == Fit::Stage::fresh) {
    fit.noise = problem.scans.noise.value_or(Scans::usual_noise);
    fit.mode = find_start(cheap, fit.noise);
    fit.stage = coarse ? Fit::Stage::on_coarse_mesh : Fit::Stage::on_own_mesh;
  }
  if (fit.stage == Fit::Stage::on_coarse_mesh) {
    logging::info(format("Calibration: searching on a coarse mesh of {} vertices",
                         cheap.model.discretization->figures.n_vertices));
    constexpr double rough_precision = 0.5;
    GaussNewton(fit, cheap, cheap).run(rough_precision, save);
    fit.stage = Fit::Stage::on_own_mesh;
  }
  if (fit.stage == Fit::Stage::on_own_mesh) {
    logging::info(format("Calibration: searching for the mode of {} unknowns", fit.mode.size()));
    // On a large mesh, the last steps would cost much, and the weights make up for them anyway.
    const double precision = problem.model.discretization->is_large ? 0.1 : 1e-5;
    GaussNewton(fit, problem, cheap).run(precision, save);
    update_hessian(fit, cheap, fit.mode, Proposal::least_eigenvalue);
    fit.stage = Fit::Stage::at_mode;
    save(fit);
  }
}
} // namespace oncoqmc
