#pragma once

#include <oncoqmc/solver/ensemble/kernels.h>

namespace oncoqmc {
/// Solves a stage by Newton-Gauss-Seidel sweeps over just those blocks that need them.
///
/// A sweep zeroes the residual at each vertex as it passes. What remains afterwards comes from
/// later changes of the neighbours, and is at most the block's coupling times the largest such
/// change. A block is swept again while that bound is above its tolerance.
///
/// The tolerance is relative to the block's own u, down to values that growth cannot make matter
/// by the end time. So the thin tail that pulls a front stays accurate, and only blocks that are
/// far below even those values lie dormant.
class BlockSweeps {
public:
  BlockSweeps(EnsembleState &state, double tolerance);

  /// Starts a pack whose u and right-hand side are the initial condition.
  void restart();

  /// Returns false if the stage is too stiff for sweeps; u is then a guess, on all blocks.
  bool solve(const StageProblem &problem, const StageFactors &stage, const StageFactors &before);

  /// Sets the right-hand side and guesses u wherever this stage has not done so yet.
  void predict_rest(const StageFactors &stage, const StageFactors &before);

  /// The largest |u|, roughly.
  double peak() const;

  std::vector<double> coupling; ///< From Kernels::assemble.
  std::uint64_t n_sweeps = 0;   ///< Of single blocks.

private:
  struct Block {
    double size = 0;     ///< A bound on |u|.
    double residual = 0; ///< A bound on the residual, in units of u.
    double incoming = 0; ///< The largest change nearby that `residual` does not cover yet.
    bool needs_prediction = true, dormant = false;
  };

  void mark_active_blocks(double negligible);
  void predict(Index block, const StageFactors &stage, const StageFactors &before);
  void sweep(Index block, double growth, const StageFactors &stage, const StageFactors &before);

  EnsembleState &state;
  const Kernels &kernels = Kernels::get();
  double tolerance;
  std::vector<Block> blocks;
  std::vector<Index> wavefront, plain_order; ///< The blocks to visit in the first and later rounds.
};
} // namespace oncoqmc
