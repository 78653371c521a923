#pragma once

#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/inference/bend.h>
#include <oncoqmc/inference/misfit.h>
#include <oncoqmc/inference/noise_estimate.h>

namespace oncoqmc {
/// The cost misfit(x) + |x|^2 / 2 of a patient's scans under one forward model, where the parameter
/// vector y is a function of the standard normal x. All methods are collective over the world: they
/// share their solves among the groups, and give every rank the result.
class InverseProblem {
public:
  /// The scenario must reach the last fitted scan.
  InverseProblem(ForwardModel &model, const Scenario &whole, const Scans &scans)
      : model(model), scans(scans), scenario(whole.until(scans.last_fitted().time))
  {
  }

  struct Evaluation {
    double misfit, cost; ///< Infinite if the sample cannot be solved.
    Vector gradient;     ///< By x; empty unless it is asked for.
  };
  std::vector<Evaluation> evaluate(const std::vector<Vector> &points, double noise,
                                   bool with_gradients);

  /// The leading eigenpairs of the misfit's Gauss-Newton Hessian, as find_leading_pairs() gives
  /// them.
  LowRank hessian(const Vector &x, double noise, std::vector<Vector> guesses, double least,
                  std::size_t most);

  /// The one that follows the valleys of this Hessian.
  Bend bend_for(const LowRank &hessian) const;

  /// The noise that explains what is left of the scans at x.
  double estimate_noise(const Vector &x, double degrees_of_freedom);

  ForwardModel &model;
  const Scans &scans;
  const Scenario scenario;
};

/// `count` points, each x turned into y.
Samples to_samples(const std::vector<Law> &laws, const Vector *points, unsigned count);

/// What those scans that a scenario reaches should show at x: the state, with each scan's own
/// shift. The scans come in their order, and then their further parts. On each rank of a group.
/// Throws if x cannot be solved.
std::vector<ShownState> states_at_scans(ForwardModel &model, const Scenario &scenario,
                                        const Scans &scans, const Vector &x);
} // namespace oncoqmc
