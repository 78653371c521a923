#pragma once

#include <oncoqmc/inference/low_rank.h>

#include <optional>

namespace oncoqmc {
/// A smooth function: it returns its value, followed by its gradient.
using SmoothFunction = std::function<Vector(const Vector &x)>;

struct Minimum {
  Vector x;
  double value;
  bool has_converged;
};

/// Minimises the logarithm of a positive `objective` over 0 <= x <= upper, where each of
/// `constraints` is at most 0. NLopt does the work: by SLSQP, or for `many` variables by moving
/// asymptotes. The result may break the constraints by their tolerance.
Minimum minimize(const SmoothFunction &objective, const std::vector<SmoothFunction> &constraints,
                 Vector start, const Vector &upper, bool many, unsigned most_evaluations);
} // namespace oncoqmc
