#pragma once

#include <oncoqmc/solver/engine.h>

namespace oncoqmc {
/// One implicit solve. With v the present state and b its last right-hand side, find u such that
///
///     (1 + length rate) u + length (M^-1 K u - kappa g(u)) = survival (v + extrapolation (v - b)).
struct StageProblem : Stage {
  const NodalValues &survival, &rate;

  /// 1 - length kappa at its smallest. An error is at most the residual divided by this.
  double margin;

  /// How much growth can still magnify a small u, and so its error, before the end time.
  double amplification;

  /// The residual at which Newton's method on the whole mesh stops, if u is at most `peak`.
  double newton_target(double tolerance, double peak) const
  {
    return 0.1 * tolerance * margin * peak / std::min(amplification, 1e3);
  }
};

/// What an engine does to the samples that it holds at one time.
class StageSolver {
public:
  virtual ~StageSolver() = default;

  virtual void set_initial_state() = 0;

  virtual void assemble_diffusion(double time) = 0;

  /// Returns the largest proliferation rate of each sample.
  virtual Lanes assemble_proliferation(double time) = 0;

  /// Returns the lane of a sample that did not converge, if there is one.
  virtual std::optional<unsigned> solve(const StageProblem &problem) = 0;

  virtual void multiply_state(const NodalValues &factor) = 0;
  virtual const LaneVector &state() = 0;
};

/// Takes `n_samples` samples of a batch, from `first_sample` on, from day 0 to the end time.
void integrate_in_time(const Model &model, StageSolver &solver, const Observer &observer,
                       unsigned first_sample, unsigned n_samples);
} // namespace oncoqmc
