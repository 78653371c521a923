#include <oncoqmc/planning/optimizer.h>

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>

namespace oncoqmc {
namespace {
/// Calls a function for NLopt, through whose C code no exception may pass.
struct Callback {
  static double call(unsigned n, const double *x, double *gradient, void *data)
  {
    Callback &self = *static_cast<Callback *>(data);
    try {
      if (Vector point(x, x + n);
          point != self.last_point) { // SLSQP asks twice for an accepted point.
        self.last_result = self.function(point);
        self.last_point = std::move(point);
      }
      if (gradient)
        std::copy_n(self.last_result.begin() + 1, n, gradient);
      return self.last_result[0];
    } catch (...) {
      *self.error = std::current_exception();
      nlopt_force_stop(self.optimizer);
      return 0;
    }
  }

  SmoothFunction function;
  nlopt_opt optimizer;
  std::exception_ptr *error;
  Vector last_point, last_result;
};
} // namespace

Minimum minimize(const SmoothFunction &objective, const std::vector<SmoothFunction> &constraints,
                 Vector start, const Vector &upper, bool many, unsigned most_evaluations)
{
  constexpr double precision = 1e-7, feasibility = 1e-6;
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimizer(
      nlopt_create(many ? NLOPT_LD_MMA : NLOPT_LD_SLSQP, start.size()), nlopt_destroy);
  std::transform(start.begin(), start.end(), upper.begin(), start.begin(),
                 [](double x, double most) { return std::clamp(x, 0.0, most); });

  // Both methods begin as if the curvature were 1. With this scale, their first step is of a fair
  // size.
  Vector first = objective(start);
  double steepest = 0;
  for (std::size_t j = 0; j < start.size(); ++j)
    steepest = std::max(steepest, std::abs(first[j + 1]) * (many ? upper[j] : 1) / first[0]);
  if (!(steepest > 1e-12))
    return {start, first[0], true};
  const double scale = (many ? 1000 : 5) / steepest, reference = first[0];

  Minimum best = {start, HUGE_VAL, false};
  Vector recent;
  unsigned n_evaluations = 0;
  const auto logarithm = [&](const Vector &x) {
    Vector result = n_evaluations++ == 0 && x == start ? first : objective(x);
    const double value = std::max(result[0], 1e-300);
    if (value < best.value &&
        std::all_of(constraints.begin(), constraints.end(), [&](const SmoothFunction &constraint) {
          return constraint(x)[0] <= 100 * feasibility;
        }))
      best = {x, value, false};
    recent.push_back(best.value);
    if (n_evaluations >= most_evaluations)
      nlopt_force_stop(optimizer.get());
    for (double &entry : result)
      entry *= scale / value;
    result[0] = scale * std::log(value / reference);
    return result;
  };

  std::exception_ptr error;
  std::vector<Callback> callbacks = {{logarithm, optimizer.get(), &error, {}, {}}};
  // The asymptotes of objective and constraint should match.
  const double weight = many ? scale : 1;
  for (const SmoothFunction &constraint : constraints)
    callbacks.push_back({[&](const Vector &x) {
                           const Vector own = constraint(x);
                           return plus(Vector(own.size()), weight, own);
                         },
                         optimizer.get(),
                         &error,
                         {},
                         {}});
  nlopt_set_min_objective(optimizer.get(), Callback::call, callbacks.data());
  for (std::size_t c = 1; c < callbacks.size(); ++c)
    nlopt_add_inequality_constraint(optimizer.get(), Callback::call, &callbacks[c],
                                    weight * feasibility);
  nlopt_set_lower_bounds1(optimizer.get(), 0);
  nlopt_set_upper_bounds(optimizer.get(), upper.data());
  nlopt_set_ftol_abs(optimizer.get(), scale * (many ? precision : precision / 100));
  double unused = 0;
  Vector x = start;
  const nlopt_result status = nlopt_optimize(optimizer.get(), x.data(), &unused);
  if (error)
    std::rethrow_exception(error);

  constexpr std::size_t window = 5;
  best.has_converged =
      status > 0 || status == NLOPT_ROUNDOFF_LIMITED ||
      (recent.size() > window && recent[recent.size() - 1 - window] < 1.001 * best.value);
  return best;
}
} // namespace oncoqmc
