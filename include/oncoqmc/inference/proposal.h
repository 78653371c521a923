#pragma once

#include <oncoqmc/inference/fit.h>
#include <oncoqmc/sampling/rotated_sampler.h>

#include <vector>

namespace oncoqmc {
/// Draws that do not trust the fit. If a `share` of all draws is from the prior, no weight exceeds
/// a multiple of the likelihood, whatever the fit has missed (Hesterberg's defensive mixture).
///
/// A tumour grows like exp(exp(x)) with the spread of its proliferation. Where the scans leave that
/// open, rare fast tumours carry much of the mean. So that `entry` of x is drawn `width` times
/// wider.
struct Defence {
  double share = 0;
  std::size_t entry = 0;
  double width = 1;

  /// From a standard normal vector to a draw.
  Vector widen(Vector z) const;
  /// The logarithm of the prior's density over that of these draws.
  double log_prior_ratio(const Vector &x) const;
};

/// The distribution q from which a posterior is sampled. The posterior is prior times likelihood,
/// so a draw has the weight prior / q, which this class gives, times what a Likelihood gives.
///
/// Most draws are from the Gaussian of a fit, in coordinates whose first are the directions that
/// the scans inform best, since a lattice is best in its first. In those it has Student's tails; in
/// the others it is the prior, moved to the mode. Their steps from the mode may get a Bend. The
/// rest are those of a Defence.
class Proposal : public Sampler {
public:
  /// The Hessian's smaller eigenvalues leave their directions as wide as the prior.
  static constexpr double least_eigenvalue = 0.03;

  /// Collective over `comm`.
  Proposal(std::vector<Law> laws, const Fit &fit, MPI_Comm comm);
  /// From the findings() of another.
  Proposal(std::vector<Law> laws, const Vector &findings);

  struct Draw {
    Vector x;
    Vector informed;   ///< Its straight step from the mode, along the informed directions.
    double log_weight; ///< Of prior / q, up to a constant.
  };
  /// The draw that a point of the unit cube stands for.
  Draw draw(const double *in_cube) const;

  /// The logarithm of prior / q at any x, with both densities normalised.
  double log_prior_ratio(const Vector &x) const;

  /// What a draw's log_weight has beyond that, apart from the log_mean_weight.
  double log_scale() const;

  Proposal without_defence() const;

  /// How much the scans tell: about the Kullback-Leibler divergence of the Gaussian from the prior.
  double information() const;

  double map(const double *point, double *y) const override;
  bool has_weights() const override { return true; }
  Vector findings() const override;

  /// From x to the coordinates whose first are the informed directions, and back. This only
  /// rotates.
  Vector to_coordinates(Vector x) const
  {
    rotation.rotate_back(x.data());
    return x;
  }
  Vector from_coordinates(Vector coordinates) const
  {
    rotation.rotate(coordinates.data());
    return coordinates;
  }

  /// The x that the defence draws for a standard normal vector in these coordinates.
  Vector defence_draw(Vector coordinates) const
  {
    return defence.widen(from_coordinates(std::move(coordinates)));
  }

  std::vector<Law> laws;
  double noise = 0;           ///< Of the fit.
  double log_mean_weight = 0; ///< It is taken off, so that weights are near 1.
  Defence defence;
  Bend bend;
  Vector mode;
  Vector centres, widths; ///< Along each informed direction, from the mode.

private:
  /// Of Student's distribution.
  double freedom() const;
  /// The Gaussian's straight step from the mode, in these coordinates, for a point of the unit
  /// cube.
  Vector draw_step(const Vector &point) const;
  /// The straight step that leads to x.
  Vector step_to(const Vector &x) const;
  /// The same as the public one, for an x whose step is known.
  double log_prior_ratio(const Vector &x, const Vector &step) const;

  RotatedSampler rotation; ///< From these coordinates to x - mode.
};

/// Turns the weights of a Proposal into those of the posterior, under one model and scenario.
class Likelihood {
public:
  /// A model that only `approximates` that of the fit has its mode elsewhere, often by many of the
  /// posterior's widths, and then few draws would count. So its misfit gets a linear term that
  /// moves the mode back. Collective over the world.
  Likelihood(ForwardModel &model, const Scenario &scenario, const Scans &scans,
             const Proposal &proposal, bool approximates = false);

  /// The same as `of_fit` in a model with more terms, where the scans' shifts are other entries of
  /// y.
  Likelihood(const Likelihood &of_fit, Misfit of_longer_model);

  /// The logarithm of the likelihood of a sample with this misfit, over that of the mode.
  double log_factor(double sample_misfit, const double *y) const;

  /// What the logarithm of a draw's weight lacks of that of exp(-misfit) prior / q.
  double log_unit_of_weights() const
  {
    return proposal.log_mean_weight - proposal.log_scale() - misfit_at_mode;
  }

  const Proposal &proposal;
  const Misfit misfit;

private:
  double misfit_at_mode = 0;
  Vector y_at_mode;
  Vector tilt; ///< The linear term's slopes by y; empty without it.
};
} // namespace oncoqmc
