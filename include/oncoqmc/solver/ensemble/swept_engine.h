#pragma once

#include <oncoqmc/solver/ensemble/kernels.h>
#include <oncoqmc/solver/ensemble/sweep_schedule.h>

namespace oncoqmc {
/// What the ensemble engines of both precisions share: one sample in each SIMD lane of `L`, so that
/// the mesh's indices are read once for all, and the Newton-Gauss-Seidel sweeps that take them
/// through a stage. Where `L` has room for two packs and gets one, both halves hold that.
///
/// Only the blocks of vertices that need it are swept. The tolerance is relative to a block's own
/// u, down to values that growth cannot make matter by the end time. So the thin tail that pulls a
/// front stays accurate, and only blocks that are far below even those values lie *dormant*.
template <typename L>
class SweptEngine : public Engine {
public:
  struct Block {
    double size = 0;           ///< A bound on |u|.
    bool is_predicted = false; ///< In the present stage.
    bool is_swept = false;     ///< Likewise.
    bool is_dormant = false;
    bool has_integral = false; ///< Whether its entry of State::integrals is still true.
  };

  struct State : StateOf<L> {
    std::vector<Block> blocks;
    FactorsOf<L> last_stage;
    bool is_stiff = false;
  };

  SweptEngine(const Graphs &graphs, Simd simd, double tolerance);

  void set_state(const NodalValues &values) override;
  void set_state(const PerPack<NodalLanes> &values) override;
  void set_remnant(unsigned n_surgeries) override { coefficients.graph = &graphs.at(n_surgeries); }
  void set_diffusion(const PerPack<PackCoefficient> &coefficient) override;
  Lanes set_proliferation(const PerPack<PackCoefficient> &coefficient) override;
  void multiply_state(const PerPack<NodalLanes> &factors) override;
  PerPack<Lanes> integrate(const PerPack<NodalLanes> &factors) override;
  std::vector<double> bounds_of_blocks() const override;
  std::any save() const override { return now; }
  void restore(const std::any &saved) override { now = std::any_cast<const State &>(saved); }

protected:
  /// Returns false once the samples have proved too stiff for sweeps; u is then a guess on the
  /// whole mesh.
  bool solve_by_sweeps(const StageProblem &problem, FactorsOf<L> stage);

  /// The largest |u|, roughly.
  double peak() const;

  double sweeps_for_each_stage() const;

  const Graphs &graphs;
  const Graph &graph; ///< For the vertices, edges and blocks, which are the same in all.
  const Kernels<L> &kernels;
  const double tolerance;
  OperatorOf<L> coefficients;
  State now;
  std::uint64_t n_stages = 0;

private:
  static constexpr unsigned n_halves = L().size() / n_lanes;

  /// Holds the diffusivity until it is assembled. The guessed inflow starts anew then, so if there
  /// is one with enough room, its memory serves.
  VectorOf<L> &diffusivity() { return scratch.empty() ? now.guessed_inflow : scratch; }
  void forget_history();
  void forget_guessed_inflow();
  void measure_blocks();
  void mark_dormant_blocks(double negligible);
  void predict(Index block, const FactorsOf<L> &stage);
  SweepSchedule::Outcome sweep(Index block, double margin, const FactorsOf<L> &stage);

  SweepSchedule schedule;
  VectorOf<L> scratch;
  VertexRanges occupied;
};
} // namespace oncoqmc
