#pragma once

#include <oncoqmc/fields/field_batch.h>
#include <oncoqmc/model/coefficient.h>
#include <oncoqmc/model/time_grid.h>

#include <algorithm>
#include <any>
#include <limits>
#include <memory>

namespace oncoqmc {
/// One implicit solve. With v the present state and b its last right-hand side, find u such that
///
///     (1 + length rate) u + length (M^-1 K u - kappa g(u)) = survival (v + extrapolation (v - b)).
struct StageProblem : Stage {
  const NodalLanes &survival, &rate;

  /// 1 - length kappa at its smallest. An error is at most the residual divided by this.
  double margin;

  /// How much growth can still magnify a small u, and so its error, before the end time.
  double amplification;

  /// The residual at which an iteration on the whole mesh stops, if its unknown is at most `peak`.
  /// Fast growth under a tight tolerance must not ask for more digits than a double has.
  double target(double tolerance, double peak) const
  {
    return std::max(0.1 * tolerance * margin * peak / std::min(amplification, 1e3),
                    std::numeric_limits<double>::epsilon() * peak);
  }
};

/// Ranges of vertices, each from its first to before its second.
using VertexRanges = std::vector<std::pair<Index, Index>>;

class LinearEngine;

/// Holds one pack of samples on a rank's part of the mesh, and takes it through implicit stages.
/// All methods are collective over the parts. Those that solve return the lanes that failed to
/// converge.
class Engine {
public:
  virtual ~Engine() = default;

  /// The same state for all samples, or one for each.
  virtual void set_state(const NodalValues &values) = 0;
  virtual void set_state(const NodalLanes &values) = 0;

  /// Goes on in the tissue that so many surgeries leave. Both coefficients must then be set anew,
  /// and the state must be 0 at the vertices that have no cell left.
  virtual void set_remnant(unsigned n_surgeries) = 0;

  virtual void set_diffusion(const PackCoefficient &coefficient) = 0;

  /// Returns each sample's largest rate, with the tissues' factors.
  virtual Lanes set_proliferation(const PackCoefficient &coefficient) = 0;

  virtual LaneSet solve(const StageProblem &problem) = 0;

  virtual void multiply_state(const NodalLanes &factor) = 0;
  virtual const LaneVector &state() = 0;

  /// The integral of factor * u over all the tissue that is left.
  virtual Lanes integrate(const NodalLanes &factor) = 0;

  /// All that the next solve depends on, but for the coefficients.
  virtual std::any save() const = 0;
  virtual void restore(const std::any &saved) = 0;

  /// Its memory is set aside on the first call.
  virtual LinearEngine &linearized() = 0;

  /// How much work the engine has had, for the log.
  virtual std::string effort() const = 0;

  double most_amplification = HUGE_VAL; ///< A cap on that of each stage.
};

/// Two engines that solve their packs together, twice as fast and in single precision. They must
/// get the same calls in turn, the first before the second. They have no derivatives, and both fail
/// on a stiff stage.
using EnginePair = std::array<std::unique_ptr<Engine>, 2>;

/// The stages of an Engine, linearised at states that it has passed, and with its coefficients.
/// The Jacobian is symmetric, so the tangent and the adjoint solve with the same one.
///
/// A vector of *derivatives* by nodal values holds each part's share: where parts meet, the whole
/// is their sum.
class LinearEngine {
public:
  virtual ~LinearEngine() = default;

  /// Appends the engine's state to the trajectory, where the tumour is. Returns the bytes in use.
  virtual std::size_t keep_state() = 0;
  virtual void clear_trajectory() = 0;

  /// Linearises at an entry of the trajectory, and returns it. It is 0 outside support().
  virtual const LaneVector &recall(std::size_t entry) = 0;
  virtual const VertexRanges &support() const = 0;

  /// Sets the tangent or the adjoint, and the sums of solve_adjoint(), to zero.
  virtual void restart() = 0;

  /// The change of the state.
  virtual LaneVector &tangent() = 0;
  virtual void set_coefficient_change(unsigned field, const LaneVector &change) = 0;
  virtual LaneSet solve_tangent(const StageProblem &problem, const NodalLanes &rate_change) = 0;

  /// The derivatives of a number by the state.
  virtual LaneVector &adjoint() = 0;

  /// Takes the adjoint back through a stage, and adds to the derivatives by the coefficients.
  /// `problem.survival` is here a factor that the adjoint has yet to get, and `next_extrapolation`
  /// that of the stage that followed. Within the support, sets the derivatives `by_rate` if given.
  virtual LaneSet solve_adjoint(const StageProblem &problem, double next_extrapolation,
                                LaneVector *by_rate) = 0;

  /// The derivatives by a nodal coefficient that have added up since the last call.
  virtual const LaneVector &take_derivatives(unsigned field) = 0;
};
} // namespace oncoqmc
