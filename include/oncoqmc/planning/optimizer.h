#pragma once

#include <oncoqmc/inference/low_rank.h>

#include <functional>

namespace oncoqmc {
/// A smooth function's value and gradient at a point.
struct Tangent {
  double value = 0;
  Vector gradient;
};
using SmoothFunction = std::function<Tangent(const Vector &x)>;

/// Minimise a positive `objective` over 0 <= x <= upper, where each of `constraints` is at most 0.
struct Problem {
  SmoothFunction objective;
  std::vector<SmoothFunction> constraints; ///< Each as a share of its limit.
  Vector start, upper;
  Vector typical; ///< The size against which a change of each variable is measured.
};

/// How far a point is from the first-order conditions of a minimum: the share by which the
/// objective would fall under the best change that moves no variable by more than a tenth of its
/// typical size, if objective and constraints were linear. It is 0 just where those conditions
/// hold, and depends on no unit. `objective` and `constraints` are the problem's at x.
double remaining_gain(const Problem &problem, const Vector &x, const Tangent &objective,
                      const std::vector<Tangent> &constraints);

/// A search has converged if its remaining gain is at most this.
constexpr double converged_gain = 1e-3;

struct Minimum {
  bool has_converged() const { return gain <= converged_gain; }

  Vector x; ///< It may break the constraints by their tolerance.
  double value;
  double gain; ///< That remains.
};

/// Sequential quadratic programming is the more exact, but its work grows as the cube of the number
/// of variables. Moving asymptotes serve many thousands.
enum class Method { sequential_quadratic, moving_asymptotes };

/// Numbers of evaluations: a search that has converged ends after `usual`, and any after `most`.
struct Effort {
  unsigned usual, most;
};

/// Finds a local minimum with NLopt. The result is the best point that was met, so it is never
/// worse than a start that keeps the constraints.
Minimum minimize(const Problem &problem, Method method, Effort effort);
} // namespace oncoqmc
