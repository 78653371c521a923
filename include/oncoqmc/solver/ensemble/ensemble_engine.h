#pragma once

#include <oncoqmc/solver/ensemble/newton_cg.h>
#include <oncoqmc/solver/ensemble/sweep_schedule.h>

namespace oncoqmc {
/// Solves a pack of samples at once, one in each SIMD lane, so that the mesh's indices are read
/// once for all of them. Newton-Gauss-Seidel sweeps over just those blocks that need them serve
/// while the stages are diagonally dominant, as they are at the usual steps; a pack that proves
/// stiff goes on with Newton and conjugate gradients.
///
/// The tolerance is relative to a block's own u, down to values that growth cannot make matter by
/// the end time. So the thin tail that pulls a front stays accurate, and only blocks that are far
/// below even those values lie dormant.
class EnsembleEngine : public Engine {
public:
  EnsembleEngine(const Graph &graph, Simd simd, double tolerance);

  void set_state(const NodalValues &values) override;
  void set_diffusion(const PackCoefficient &coefficient) override;
  Lanes set_proliferation(const PackCoefficient &coefficient) override;
  LaneSet solve(const StageProblem &problem) override;
  void multiply_state(const NodalLanes &factor) override;
  const LaneVector &state() override { return now.u; }
  Lanes integrate(const NodalLanes &factor) override;
  std::any save() const override { return now; }
  void restore(const std::any &saved) override { now = std::any_cast<const State &>(saved); }
  LinearEngine &linearized() override;
  std::string effort() const override;

private:
  friend class LinearEnsemble;

  struct Block {
    double size = 0; ///< A bound on |u|.
    bool needs_prediction = true, is_swept = false, is_dormant = false;
  };

  struct State : EnsembleState {
    std::vector<Block> blocks;
    StageFactors last_stage;
    bool is_stiff = false;
  };

  /// The largest |u|, roughly.
  double peak() const;

  void mark_dormant_blocks(double negligible);
  void predict(Index block, const StageFactors &stage);
  SweepSchedule::Outcome sweep(Index block, double growth, const StageFactors &stage);

  const Graph &graph;
  Simd simd;
  const Kernels &kernels;
  double tolerance;
  EnsembleOperator pack;
  State now;
  SweepSchedule schedule;
  StiffSolver stiff_solver;
  LaneVector diffusivity;
  VertexRanges occupied;
  std::unique_ptr<LinearEngine> linear;
  std::uint64_t n_stages = 0;
};

/// Extends the last range, or starts a new one.
inline void append_range(VertexRanges &ranges, std::pair<Index, Index> range)
{
  if (!ranges.empty() && ranges.back().second == range.first)
    ranges.back().second = range.second;
  else
    ranges.push_back(range);
}

std::unique_ptr<LinearEngine> make_linear_ensemble(EnsembleEngine &engine);
} // namespace oncoqmc
