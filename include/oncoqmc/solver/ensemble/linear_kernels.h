#pragma once

#include <oncoqmc/solver/ensemble/kernels.h>

namespace oncoqmc {
/// The stage (local + length M^-1 K) x = source of the tangent or the adjoint, where
/// local = diagonal - length kappa g'(u).
struct LinearState {
  LaneVector u, local, source, x;

  /// For the tangent, the change of the last right-hand side; else the adjoint itself.
  LaneVector carried;

  /// For the tangent, the changes of the edges' weights and of kappa; else the derivatives by them.
  LaneVector weights, growth;
};

/// The loops of the linearised stages, compiled for each instruction set.
struct LinearKernels {
  static const LinearKernels &get(Simd simd);

  /// These set up a block's equations and guess x. `ratio` is that of the stage's length to the
  /// last one's. They return the largest source of each lane.
  Lanes (*start_tangent)(const EnsembleOperator &pack, LinearState &state,
                         const StageFactors &stage, const NodalLanes &rate_change, double ratio,
                         Index block);
  Lanes (*start_adjoint)(const EnsembleOperator &pack, LinearState &state,
                         const StageFactors &stage, double ratio, Index block);

  /// One Gauss-Seidel pass over a block. Returns the largest change, each lane's times its `unit`.
  double (*sweep)(const EnsembleOperator &pack, LinearState &state, double length,
                  const Lanes &unit, Index block);

  /// Passes the adjoint on, and adds to the derivatives. `kept` of the source goes on with it.
  void (*finish_adjoint)(const Graph &graph, LinearState &state, const StageFactors &stage,
                         double kept, LaneVector *by_rate, Index block);
};
} // namespace oncoqmc
