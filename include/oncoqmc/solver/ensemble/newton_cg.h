#pragma once

#include <oncoqmc/solver/ensemble/kernels.h>

namespace oncoqmc {
/// Jacobi-preconditioned conjugate gradients on the whole mesh, for stages that are too stiff for
/// sweeps. Both methods return the lanes whose residual did not get within `target`.
class StiffSolver {
public:
  StiffSolver(const EnsembleOperator &pack, Simd simd) : pack(pack), simd(simd) {}

  /// Newton's method, from the guess in `state.u`.
  LaneSet solve(EnsembleState &state, const StageFactors &stage, double target);

  /// (local + length M^-1 K) x = source, from the guess in `x`.
  LaneSet solve_linear(const LaneVector &local, double length, const LaneVector &source,
                       LaneVector &x, const Lanes &target);

  std::uint64_t n_iterations = 0;

  struct Vectors {
    LaneVector residual, reaction, preconditioner, direction, image;
  };

private:
  Vectors &vectors();

  const EnsembleOperator &pack;
  Simd simd;
  Vectors storage;
};
} // namespace oncoqmc
