#pragma once

#include <oncoqmc/fields/field_batch.h>
#include <oncoqmc/model/coefficient.h>
#include <oncoqmc/model/time_grid.h>
#include <oncoqmc/solver/blocks.h>

#include <algorithm>
#include <any>
#include <limits>
#include <memory>

namespace oncoqmc {
/// One implicit solve. With v the present state and b its last right-hand side, find u such that
///
///     (1 + length rate) u + length (M^-1 K u - kappa g(u)) = survival (v + extrapolation (v - b)).
///
/// The survival and the rate are its Losses.
struct StageProblem : Stage {
  /// 1 - length kappa g' at its smallest. An error is at most the residual divided by this.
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

/// What treatment does to one pack in a stage.
struct Losses {
  NodalLanes survival; ///< A factor that the state gets before the stage.
  NodalLanes rate;     ///< Of death, during it.
};

/// A value for each pack that an engine holds.
template <typename T>
using PerPack = std::vector<T>;

/// An engine of double precision holds one pack. One of single precision holds one or two in the
/// same time and memory; it has no derivatives, and fails on all that it cannot do safely. A
/// failure names lanes but no pack, so both packs must then be solved again.
enum class Precision { full, single };

class LinearEngine;

/// Holds samples on a rank's part of the mesh, and takes them through implicit stages.
/// All methods are collective over the parts. Those that solve return the lanes that failed to
/// converge.
class Engine {
public:
  virtual ~Engine() = default;

  /// The same state for all samples, or one for each.
  virtual void set_state(const NodalValues &values) = 0;
  virtual void set_state(const PerPack<NodalLanes> &values) = 0;

  /// Goes on in the tissue that so many surgeries leave. Both coefficients must then be set anew,
  /// and the state must be 0 at the vertices that have no cell left.
  virtual void set_remnant(unsigned n_surgeries) = 0;

  virtual void set_diffusion(const PerPack<PackCoefficient> &coefficient) = 0;

  /// Returns each lane's largest rate in any pack, with the tissues' factors.
  virtual Lanes set_proliferation(const PerPack<PackCoefficient> &coefficient) = 0;

  virtual LaneSet solve(const StageProblem &problem, const PerPack<Losses> &losses) = 0;

  virtual void multiply_state(const PerPack<NodalLanes> &factor) = 0;

  /// The reference lasts until the next call.
  virtual const LaneVector &state(unsigned pack) = 0;
  /// The same, but it may be wrong outside these ranges.
  virtual const LaneVector &state_within(unsigned pack, const VertexRanges & /*ranges*/)
  {
    return state(pack);
  }
  /// An upper bound on u in each block of vertices; or nothing, if none is known.
  virtual std::vector<double> bounds_of_blocks() const { return {}; }

  /// The integral of factor * u over all the tissue that is left.
  virtual PerPack<Lanes> integrate(const PerPack<NodalLanes> &factor) = 0;

  /// All that the next solve depends on, but for the coefficients.
  virtual std::any save() const = 0;
  virtual void restore(const std::any &saved) = 0;

  /// Its memory is set aside on the first call.
  virtual LinearEngine &linearized() = 0;

  /// How much work the engine has had, for the log.
  virtual std::string effort() const = 0;

  double most_amplification = HUGE_VAL; ///< A cap on that of each stage.
};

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
  /// The change has all the coefficient's layers, as take_derivatives() has.
  virtual void set_coefficient_change(unsigned field, const LaneVector &change) = 0;
  virtual LaneSet solve_tangent(const StageProblem &problem, const Losses &losses,
                                const NodalLanes &rate_change) = 0;

  /// The derivatives of a number by the state.
  virtual LaneVector &adjoint() = 0;

  /// Takes the adjoint back through a stage, and adds to the derivatives by the coefficients.
  /// `losses.survival` is here a factor that the adjoint has yet to get, and `next_extrapolation`
  /// that of the stage that followed. Within the support, sets the derivatives `by_rate` if given.
  virtual LaneSet solve_adjoint(const StageProblem &problem, const Losses &losses,
                                double next_extrapolation, LaneVector *by_rate) = 0;

  /// The derivatives by a nodal coefficient that have added up since the last call.
  virtual const LaneVector &take_derivatives(unsigned field) = 0;
};
} // namespace oncoqmc
