// The remaining gain is the value of a linear programme in the step d:
//
//     maximise -g.d   over low <= d <= high,   where a_i.d <= slack_i for each constraint i,
//
// with g the gradient of the objective's logarithm and a_i those of the constraints (Conn, Gould
// and Toint, Trust-Region Methods, 12.1.4). It has many variables but few constraints, so we solve
// its dual. For any prices p >= 0 of the constraints, the gain is at most
//
//     bound(p) = sum_i p_i slack_i + sum_j max(-r_j low_j, -r_j high_j),   r = g + sum_i p_i a_i,
//
// and the least such bound is the gain. So inexact prices can never feign convergence.
#include <oncoqmc/planning/optimizer.h>

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace oncoqmc {
namespace {
struct DualProblem {
  /// The bound, with the kink of each maximum rounded over this share of the objective's slope.
  /// That only raises it.
  double bound(const double *prices, double rounding, double *gradient) const
  {
    double sum = 0;
    Vector by_price = slacks;
    for (std::size_t i = 0; i < slacks.size(); ++i)
      sum += prices[i] * slacks[i];
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      double r = slopes[j];
      for (std::size_t i = 0; i < slacks.size(); ++i)
        r += prices[i] * rows[i][j];
      // max(-r low, -r high) = |r| half_width - r middle
      const double half_width = (high[j] - low[j]) / 2, middle = (high[j] + low[j]) / 2;
      const double blur = rounding * slopes[j], size = std::sqrt(r * r + blur * blur);
      sum += size * half_width - r * middle;
      const double by_r = (size > 0 ? r / size : 0) * half_width - middle;
      for (std::size_t i = 0; i < slacks.size(); ++i)
        by_price[i] += by_r * rows[i][j];
    }
    if (gradient)
      std::copy(by_price.begin(), by_price.end(), gradient);
    return sum;
  }

  /// The most that a linear function with this gradient changes within the step's bounds.
  double span_of(const Vector &gradient) const
  {
    double span = 0;
    for (std::size_t j = 0; j < gradient.size(); ++j)
      span += std::abs(gradient[j]) * (high[j] - low[j]);
    return span;
  }

  Vector low, high;
  Vector slopes;            ///< g
  std::vector<Vector> rows; ///< a_i
  Vector slacks;
};

/// A gradient method needs a smooth function, so the kinks are rounded, less in each round.
double least_bound(const DualProblem &dual)
{
  struct Rounded {
    const DualProblem &dual;
    double rounding;
  };
  const auto call = [](unsigned /*n*/, const double *prices, double *gradient, void *data) {
    const Rounded &rounded = *static_cast<const Rounded *>(data);
    return rounded.dual.bound(prices, rounded.rounding, gradient);
  };
  Vector prices(dual.slacks.size());
  double least = dual.bound(prices.data(), 0, nullptr);
  if (prices.empty())
    return least;
  for (const double rounding : {1e-1, 1e-2, 1e-3, 1e-4, 1e-6}) {
    Rounded rounded = {dual, rounding};
    const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimizer(
        nlopt_create(NLOPT_LD_SLSQP, prices.size()), nlopt_destroy);
    nlopt_set_min_objective(optimizer.get(), call, &rounded);
    nlopt_set_lower_bounds1(optimizer.get(), 0);
    nlopt_set_ftol_abs(optimizer.get(), 1e-4 * rounding);
    nlopt_set_maxeval(optimizer.get(), 100);
    double unused = 0;
    nlopt_optimize(optimizer.get(), prices.data(), &unused);
    least = std::min(least, dual.bound(prices.data(), 0, nullptr));
  }
  return least;
}

void divide(Vector &values, double divisor)
{
  for (double &value : values)
    value /= divisor;
}
} // namespace

double remaining_gain(const Problem &problem, const Vector &x, const Tangent &objective,
                      const std::vector<Tangent> &constraints)
{
  DualProblem dual;
  for (std::size_t j = 0; j < x.size(); ++j) {
    const double reach = problem.typical[j] / 10;
    dual.low.push_back(-std::min(reach, x[j]));
    dual.high.push_back(std::min(reach, problem.upper[j] - x[j]));
  }
  // Divided by their spans, all functions are of one size, and the prices near 1.
  const double objective_span = dual.span_of(objective.gradient);
  if (objective_span == 0 || objective.value <= 0)
    return 0;
  dual.slopes = objective.gradient;
  divide(dual.slopes, objective_span);
  for (const Tangent &constraint : constraints) {
    const double span = dual.span_of(constraint.gradient), slack = std::max(-constraint.value, 0.0);
    if (slack >= span)
      continue; // No step reaches this limit.
    divide(dual.rows.emplace_back(constraint.gradient), span);
    dual.slacks.push_back(slack / span);
  }
  return least_bound(dual) * objective_span / objective.value;
}
} // namespace oncoqmc
