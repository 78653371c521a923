#include <oncoqmc/planning/design.h>
#include <oncoqmc/planning/optimizer.h>

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>
#include <optional>

namespace oncoqmc {
namespace {
constexpr double feasibility = 1e-6; ///< The share by which NLopt may break a constraint.

/// What differs between NLopt's two methods.
struct Tuning {
  nlopt_algorithm algorithm;
  double first_slope;  ///< The steepest one that the method sees at its start; see choose_scale().
  double least_change; ///< Of the objective's logarithm in a step, below which a run ends.
  bool uses_asymptotes;
};

constexpr Tuning of_moving_asymptotes = {NLOPT_LD_MMA, 1000, 1e-7, true};
constexpr Tuning of_sequential_quadratic = {NLOPT_LD_SLSQP, 5, 1e-9, false};

/// All functions of the problem at one point.
struct Visit {
  bool is_feasible() const
  {
    return std::all_of(constraints.begin(), constraints.end(), [](const Tangent &constraint) {
      return constraint.value <= 100 * feasibility;
    });
  }

  Vector x;
  Tangent objective;
  std::vector<Tangent> constraints;
};

/// Lets NLopt minimise the logarithm of the objective, which is nearly linear in a dose, keeps the
/// best point, and decides when to stop.
class Minimizer {
public:
  Minimizer(const Problem &problem, Method method, Effort effort)
      : problem(problem), tuning(method == Method::moving_asymptotes ? of_moving_asymptotes
                                                                     : of_sequential_quadratic),
        effort(effort)
  {
  }

  // NLopt stops once a step gains little, which it also does after a poor guess at the curvature. A
  // new run from the best point forgets that guess.
  Minimum run()
  {
    Vector start = problem.start;
    for (std::size_t j = 0; j < start.size(); ++j)
      start[j] = std::clamp(start[j], 0.0, problem.upper[j]);
    best = visit(start);
    while (!is_done()) {
      const double before = best.objective.value;
      run_nlopt();
      if (gain_at_best() <= converged_gain || best.objective.value >= before)
        break;
    }
    return {best.x, best.objective.value, gain_at_best()};
  }

private:
  /// NLopt asks for one function after the other, and for some points twice.
  const Visit &visit(const Vector &x)
  {
    if (x == latest.x)
      return latest;
    latest = {x, problem.objective(x), {}};
    for (const SmoothFunction &constraint : problem.constraints)
      latest.constraints.push_back(constraint(x));
    ++n_evaluations;
    if (!best.x.empty() && latest.is_feasible() && latest.objective.value < best.objective.value) {
      best = latest;
      known_gain.reset();
    }
    return latest;
  }

  double gain_at_best()
  {
    if (!known_gain)
      known_gain = remaining_gain(problem, best.x, best.objective, best.constraints);
    return *known_gain;
  }

  bool is_done()
  {
    if (n_evaluations >= effort.most)
      return true;
    if (n_evaluations >= effort.usual)
      return gain_at_best() <= converged_gain;
    if (n_evaluations == 1)
      return gain_at_best() <= 1e-12;
    // Asymptotes creep towards the minimum long after that has ceased to matter.
    return tuning.uses_asymptotes && n_evaluations % 4 == 0 &&
           gain_at_best() <= converged_gain / 30;
  }

  /// Both methods begin as if the curvature were 1. With this factor on the logarithm, their first
  /// step is of a fair size.
  double choose_scale() const
  {
    double steepest = 0;
    for (std::size_t j = 0; j < best.x.size(); ++j) {
      // Asymptotes start at a distance that follows the bounds.
      const double length = tuning.uses_asymptotes ? problem.upper[j] : 1;
      steepest =
          std::max(steepest, std::abs(best.objective.gradient[j]) * length / best.objective.value);
    }
    return tuning.first_slope / steepest;
  }

  /// One of the problem's functions for NLopt, through whose C code no exception may pass.
  struct Callback {
    static double call(unsigned n, const double *x, double *gradient, void *data)
    {
      const Callback &self = *static_cast<const Callback *>(data);
      try {
        const Tangent tangent = self.read(self.owner.visit(Vector(x, x + n)));
        if (gradient)
          std::copy_n(tangent.gradient.begin(), n, gradient);
        if (self.owner.is_done())
          nlopt_force_stop(self.optimizer);
        return tangent.value;
      } catch (...) {
        self.owner.error = std::current_exception();
        nlopt_force_stop(self.optimizer);
        return 0;
      }
    }

    Minimizer &owner;
    nlopt_opt optimizer;
    std::function<Tangent(const Visit &)> read;
  };

  void run_nlopt()
  {
    latest = best;
    const double scale = choose_scale(), reference = best.objective.value;
    // The asymptotes of objective and constraints should match.
    const double weight = tuning.uses_asymptotes ? scale : 1;
    const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimizer(
        nlopt_create(tuning.algorithm, best.x.size()), nlopt_destroy);

    Callback logarithm = {*this, optimizer.get(), [&](const Visit &at) {
                            const double value = std::max(at.objective.value, 1e-300);
                            return Tangent{scale * std::log(value / reference),
                                           times(scale / value, at.objective.gradient)};
                          }};
    std::vector<Callback> constraints;
    for (std::size_t i = 0; i < problem.constraints.size(); ++i)
      constraints.push_back({*this, optimizer.get(), [weight, i](const Visit &at) {
                               const Tangent &own = at.constraints[i];
                               return Tangent{weight * own.value, times(weight, own.gradient)};
                             }});

    nlopt_set_min_objective(optimizer.get(), Callback::call, &logarithm);
    for (Callback &constraint : constraints)
      nlopt_add_inequality_constraint(optimizer.get(), Callback::call, &constraint,
                                      weight * feasibility);
    nlopt_set_lower_bounds1(optimizer.get(), 0);
    nlopt_set_upper_bounds(optimizer.get(), problem.upper.data());
    nlopt_set_ftol_abs(optimizer.get(), scale * tuning.least_change);
    Vector x = best.x;
    double unused = 0;
    nlopt_optimize(optimizer.get(), x.data(), &unused);
    if (error)
      std::rethrow_exception(error);
  }

  const Problem &problem;
  const Tuning tuning;
  const Effort effort;
  Visit latest, best;
  std::optional<double> known_gain; ///< At `best`.
  unsigned n_evaluations = 0;
  std::exception_ptr error;
};
} // namespace

Minimum minimize(const Problem &problem, Method method, Effort effort)
{
  return Minimizer(problem, method, effort).run();
}
} // namespace oncoqmc
