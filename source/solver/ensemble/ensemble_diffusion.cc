#include <oncoqmc/solver/ensemble/diffusion_kernels.h>
#include <oncoqmc/solver/ensemble/newton_cg.h>
#include <oncoqmc/solver/ensemble/sweep_schedule.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// The errors of all stages and species add up, and those of sweeps all have one sign. So each
/// solve gets a part of a tight tolerance. At a loose one, the first sweep is nearly always within
/// it anyway.
double share_of_a_solve(double tolerance)
{
  return tolerance <= tight_tolerance ? tolerance / 4 : tolerance;
}

/// Gauss-Seidel sweeps over the blocks that need them, each to a tolerance relative to its own
/// values; and conjugate gradients on the whole mesh once a stage has proved too stiff for that.
class EnsembleDiffusion : public DiffusionSolver {
public:
  EnsembleDiffusion(const Graphs &graphs, Simd simd, double tolerance)
      : graphs(graphs), kernels(DiffusionKernels::get(simd)),
        tolerance(share_of_a_solve(tolerance)), matrix(graphs[0]), schedule(graphs[0], tolerance),
        stiff_solver(matrix, simd)
  {
    matrix.growth = LaneVector();
  }

  void set_diffusivity(const LaneVector &nodal, unsigned n_surgeries,
                       const BlockSet &changed) override
  {
    matrix.graph = &graphs.at(n_surgeries);
    for (const auto &block : changed)
      kernels.assemble(graph(), nodal, matrix.weights, block.number);
    for (const auto &block : changed)
      matrix.coupling[block.number] =
          kernels.measure_coupling(graph(), matrix.weights, block.number);
  }

  void add_neighbours(Index block, BlockSet &blocks) const override
  {
    for (const Index other : graph().block_neighbours[block])
      blocks.add(other);
  }

  LaneSet solve(const DiffusionStage &stage, const BlockSizes &sizes, DiffusionUnknown &x,
                BlockSet &awake) override
  {
    if (solve_by_sweeps(stage, sizes, x.right_hand_side, x, awake, &awake))
      return {};
    awake.add_all();
    return solve_stiff(stage, sizes, x.right_hand_side, x.values);
  }

  void start_derivative() override
  {
    weight_terms.assign(graph().n_edges(), {});
    adjoint = {LaneVector(graph().n_vertices()), LaneVector(graph().n_vertices())};
    source.assign(graph().n_vertices(), {});
    has_adjoint.assign(graph().n_blocks(), false);
  }

  void set_diffusivity_change(const LaneVector &nodal, const BlockSet &changed) override
  {
    for (const auto &block : changed)
      kernels.assemble(graph(), nodal, weight_terms, block.number);
  }

  LaneSet solve_tangent(const DiffusionStage &stage, const LaneVector &solution,
                        DiffusionUnknown &change, const BlockSet &awake) override
  {
    std::vector<Lanes> distances(graph().n_blocks());
    for (const auto &block : awake)
      distances[block.number] =
          kernels.start_tangent(graph(), weight_terms, stage.length * stage.activity, solution,
                                change.right_hand_side, source, block.number);
    return solve_derivative(stage, distances, source, change, awake);
  }

  // The stage's matrix is symmetric when multiplied by M. So the transpose solves the same stage
  // for z, with M^-1 times the derivatives on the right.
  LaneSet solve_transpose(const DiffusionStage &stage, const LaneVector &solution,
                          LaneVector &derivatives, const BlockSet &awake) override
  {
    clear_adjoint_outside(awake);
    std::vector<Lanes> distances(graph().n_blocks());
    for (const auto &block : awake)
      distances[block.number] =
          kernels.start_transpose(graph(), derivatives, adjoint, block.number);
    const LaneSet failed =
        solve_derivative(stage, distances, adjoint.right_hand_side, adjoint, awake);
    for (const auto &block : awake)
      kernels.finish_transpose(graph(), stage.length * stage.activity, solution, adjoint.values,
                               derivatives, weight_terms, block.number);
    return failed;
  }

  void take_derivatives(LaneVector &by_diffusivity, const BlockSet &blocks) override
  {
    for (unsigned layer = 0; layer < graph().n_layers[diffusion_input]; ++layer)
      for (const auto &block : blocks)
        std::fill_n(&by_diffusivity[layer * graph().n_vertices() + block.first], block.count,
                    Lanes{});
    for (const auto &block : blocks)
      kernels.disassemble(graph(), weight_terms, by_diffusivity, block.number);
  }

  double n_iterations() const override
  {
    return static_cast<double>(schedule.n_sweeps) / graph().n_blocks() +
           static_cast<double>(stiff_solver.n_iterations);
  }

private:
  const Graph &graph() const { return *matrix.graph; }

  /// Blocks that are not `awake` are swept only if there is a list of the `woken` for them to join.
  bool solve_by_sweeps(const DiffusionStage &stage, const BlockSizes &sizes, const LaneVector &b,
                       DiffusionUnknown &x, const BlockSet &awake, BlockSet *woken)
  {
    const Lanes length = stage.length * stage.activity;
    const auto is_awake = [&](Index block) { return awake.has(block); };
    const auto allowed_residual = [&](Index block) {
      return woken || awake.has(block)
                 ? tolerance * std::max(sizes.relative[block], 1 / stage.amplification)
                 : HUGE_VAL;
    };
    const auto sweep = [&](Index block) {
      if (woken)
        woken->add(block);
      const double change = kernels.sweep(matrix, length, b, x.values, sizes.unit, block);
      const double round_off =
          sizes.round_off + std::numeric_limits<double>::epsilon() * sizes.relative[block];
      return SweepSchedule::Outcome{change < 8 * round_off ? 0 : change, 0};
    };
    x.is_stiff = x.is_stiff ||
                 !schedule.run(stage.length, matrix.coupling, is_awake, allowed_residual, sweep);
    return !x.is_stiff;
  }

  LaneSet solve_stiff(const DiffusionStage &stage, const BlockSizes &sizes, const LaneVector &b,
                      LaneVector &x)
  {
    identity.resize(x.size(), Lanes::all(1));
    const StageProblem problem = {{}, 1, stage.amplification};
    const double target = std::max({problem.target(tolerance, 1), 2e-15, 8 * sizes.round_off});
    const LaneSet failed =
        stiff_solver.solve_linear(identity, stage.length, b, x, Lanes::all(target) / sizes.unit);
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      for (std::size_t i = 0; stage.activity[lane] == 0 && i < x.size(); ++i)
        x[i][lane] = b[i][lane];
    return failed;
  }

  LaneSet solve_derivative(const DiffusionStage &stage, const std::vector<Lanes> &distances,
                           const LaneVector &b, DiffusionUnknown &x, const BlockSet &awake)
  {
    const BlockSizes sizes(distances, 0, 0);
    return solve_by_sweeps(stage, sizes, b, x, awake, nullptr)
               ? LaneSet()
               : solve_stiff(stage, sizes, b, x.values);
  }

  /// The tangent is 0 outside the blocks that are awake, so its transpose must be too.
  void clear_adjoint_outside(const BlockSet &awake)
  {
    for (Index block = 0; block < graph().n_blocks(); ++block) {
      const auto [first, last] = graph().vertices_of(block);
      if (has_adjoint[block] && !awake.has(block))
        for (LaneVector *vector : {&adjoint.values, &adjoint.right_hand_side})
          std::fill_n(&(*vector)[first], last - first, Lanes{});
      has_adjoint[block] = awake.has(block);
    }
  }

  const Graphs &graphs;
  const DiffusionKernels &kernels;
  const double tolerance;
  EnsembleOperator matrix;
  SweepSchedule schedule;
  StiffSolver stiff_solver;
  LaneVector identity;

  /// For the tangent, the changes of the edges' weights; else the derivatives by them.
  LaneVector weight_terms;
  LaneVector source; ///< The tangent's right-hand side, with what those changes bring.
  DiffusionUnknown adjoint;
  std::vector<bool> has_adjoint; ///< For each block.
};
} // namespace

std::unique_ptr<DiffusionSolver> make_ensemble_diffusion(const Graphs &graphs, Simd simd,
                                                         double tolerance)
{
  return std::make_unique<EnsembleDiffusion>(graphs, simd, tolerance);
}
} // namespace oncoqmc
