#pragma once

#include <oncoqmc/inference/fit.h>
#include <oncoqmc/sampling/rotated_sampler.h>

namespace oncoqmc {
/// What the posterior is sampled from: the Gaussian of a fit, with its best-informed directions
/// first. In those it has Student's tails, which are heavier than the posterior's can be. A point's
/// weight is the prior's density over this one's; a Likelihood supplies the rest.
class Proposal : public Sampler {
public:
  /// The Hessian's smaller eigenvalues leave their directions as wide as the prior.
  static constexpr double least_eigenvalue = 0.03;

  /// Collective over `comm`.
  Proposal(std::vector<Law> laws, const Fit &fit, MPI_Comm comm);
  /// From the findings() of another.
  Proposal(std::vector<Law> laws, const Vector &findings);

  struct Draw {
    Vector informed, x;
    double log_weight;
  };
  Draw draw(const double *point) const;

  double map(const double *point, double *y) const override;
  bool has_weights() const override { return true; }
  Vector findings() const override;

  const std::vector<Law> laws;
  double noise = 0;
  double log_mean_weight = 0;   ///< It is taken off, so that weights are near 1.
  Vector mode, centres, widths; ///< The latter two for the informed directions.

private:
  RotatedSampler rotation;
};

/// Turns the weights of a Proposal into those of the posterior, under one model and scenario.
class Likelihood {
public:
  /// A model that only `approximates` that of the fit is tilted to have the same mode. Collective
  /// over the world.
  Likelihood(ForwardModel &model, const Scenario &scenario, const Scans &scans,
             const Proposal &proposal, bool approximates = false);

  /// For a sample with this misfit.
  double log_factor(double sample_misfit, const double *y) const;

  const Proposal &proposal;
  const Misfit misfit;

private:
  double misfit_at_mode = 0;
  Vector y_at_mode, tilt;
};

/// Sets the proposal of a fit at its mode. Tries it on pilot samples, and adapts it to them while
/// few of them count. Collective over the world.
void find_proposal(Fit &fit, InverseProblem &problem);
} // namespace oncoqmc
