#include <oncoqmc/solver/ensemble/diffusion_kernels.h>
#include <oncoqmc/solver/ensemble/ensemble_engine.h>
#include <oncoqmc/solver/ensemble/linear_kernels.h>

#include <algorithm>

namespace oncoqmc {
/// The ensemble engine's stages, linearised. A stage is stored, and solved, only on the blocks that
/// were awake in it: every derivative is a multiple of u, and as negligible as u on the others.
class LinearEnsemble : public LinearEngine {
public:
  explicit LinearEnsemble(EnsembleEngine &engine)
      : engine(engine), graph(engine.graph), kernels(LinearKernels::get(engine.simd)),
        schedule(graph, engine.tolerance), sizes(graph.n_blocks(), asleep)
  {
    for (LaneVector *vector :
         {&state.u, &state.local, &state.source, &state.x, &state.carried, &state.growth})
      vector->resize(graph.n_vertices());
    state.weights.resize(graph.n_edges());
  }

  std::size_t keep_state() override
  {
    Entry &entry = entries.emplace_back(Entry{n_slots, {}, engine.peak(), engine.now.is_stiff});
    for (Index b = 0; b < graph.n_blocks(); ++b) {
      // The initial state's blocks have not been judged yet.
      const auto &block = engine.now.blocks[b];
      if (block.is_dormant || (block.size == 0 && !block.is_predicted))
        continue;
      if (n_slots / slots_in_chunk == chunks.size())
        chunks.emplace_back(slots_in_chunk * block_size);
      const auto [first, last] = graph.vertices_of(b);
      std::copy_n(&engine.now.u[first], last - first, slot(n_slots++));
      entry.blocks.emplace_back(b, block.size);
    }
    return n_slots * block_size * sizeof(Lanes);
  }

  void clear_trajectory() override
  {
    entries.clear();
    n_slots = 0;
  }

  const LaneVector &recall(std::size_t index) override
  {
    recalled = entries.at(index);
    const std::vector<double> before = std::exchange(sizes, std::vector(sizes.size(), asleep));
    ranges.clear();
    for (std::size_t i = 0; i < recalled.blocks.size(); ++i) {
      const auto [b, size] = recalled.blocks[i];
      const auto [first, last] = graph.vertices_of(b);
      std::copy_n(slot(recalled.first_slot + i), last - first, &state.u[first]);
      sizes[b] = size;
      append_range(ranges, {first, last});
    }
    for (Index b = 0; b < sizes.size(); ++b)
      if (const auto [first, last] = graph.vertices_of(b);
          sizes[b] == asleep && before[b] != asleep)
        std::fill_n(&state.u[first], last - first, Lanes{});
    return state.u;
  }

  const VertexRanges &support() const override { return ranges; }

  void restart() override
  {
    for (LaneVector *vector :
         {&state.local, &state.source, &state.x, &state.carried, &state.growth, &state.weights})
      std::fill(vector->begin(), vector->end(), Lanes{});
    last_length = HUGE_VAL;
  }

  LaneVector &tangent() override { return state.x; }
  LaneVector &adjoint() override { return state.carried; }

  void set_coefficient_change(unsigned field, const LaneVector &change) override
  {
    if (field == diffusion_input)
      return engine.kernels.assemble(remnant(), change, state.weights, nullptr);
    std::fill(state.growth.begin(), state.growth.end(), Lanes{});
    for (Index k = 0; k < change.size(); ++k)
      state.growth[k % graph.n_vertices()] += remnant().growth_factors[k] * change[k];
  }

  // Like u itself, its change must be accurate in the thin tail that pulls the front.
  LaneSet solve_tangent(const StageProblem &problem, const Losses &losses,
                        const NodalLanes &rate_change) override
  {
    const StageFactors stage = factors_of(problem, losses);
    const double ratio = stage.length / std::exchange(last_length, stage.length);
    const double peak = std::max(recalled.peak, tiny);
    return solve(
        problem,
        [&](Index b) {
          return kernels.start_tangent(engine.coefficients, state, stage, rate_change, ratio, b);
        },
        [](Index) { return 1.0; },
        [&](Index b) { return std::clamp(sizes[b] / peak, 1 / problem.amplification, 1.0); });
  }

  // An error of the adjoint matters only as much as the u that it multiplies. The square root
  // allows for the many blocks of the tail.
  LaneSet solve_adjoint(const StageProblem &problem, const Losses &losses,
                        double next_extrapolation, LaneVector *by_rate) override
  {
    const StageFactors stage = factors_of(problem, losses);
    const double ratio = stage.length / std::exchange(last_length, stage.length);
    const auto importance = [&](Index b) {
      return std::clamp(sizes[b] / std::max(recalled.peak, tiny), tiny, 1.0);
    };
    const LaneSet failed = solve(
        problem,
        [&](Index b) { return kernels.start_adjoint(engine.coefficients, state, stage, ratio, b); },
        importance, [&](Index b) { return 1 / std::sqrt(importance(b)); });
    for (const auto &[b, size] : recalled.blocks)
      kernels.finish_adjoint(remnant(), state, stage, next_extrapolation / (1 + next_extrapolation),
                             by_rate, b);
    return failed;
  }

  const LaneVector &take_derivatives(unsigned field) override
  {
    derivatives.assign(std::size_t(graph.n_layers[field]) * graph.n_vertices(), {});
    if (field == diffusion_input) {
      const DiffusionKernels &diffusion = DiffusionKernels::get(engine.simd);
      for (Index b = 0; b < graph.n_blocks(); ++b)
        diffusion.disassemble(remnant(), state.weights, derivatives, b);
    } else {
      for (Index k = 0; k < derivatives.size(); ++k)
        derivatives[k] = remnant().growth_factors[k] * state.growth[k % graph.n_vertices()];
      std::fill(state.growth.begin(), state.growth.end(), Lanes{});
    }
    return derivatives;
  }

private:
  static constexpr double asleep = -1, tiny = 1e-140;
  static constexpr std::size_t slots_in_chunk = 512; // A huge page.

  /// A state: its blocks with their sizes, whose values lie in consecutive slots.
  struct Entry {
    std::size_t first_slot;
    std::vector<std::pair<Index, double>> blocks;
    double peak;
    bool is_stiff;
  };

  const Graph &remnant() const { return *engine.coefficients.graph; }

  Lanes *slot(std::size_t index)
  {
    return &chunks[index / slots_in_chunk][index % slots_in_chunk * block_size];
  }

  /// The lanes may differ greatly in size, so each is measured in its largest source, where blocks
  /// count by their `importance`. A block's tolerance is multiplied by its `slack`.
  template <typename Start, typename Importance, typename Slack>
  LaneSet solve(const StageProblem &problem, const Start &start, const Importance &importance,
                const Slack &slack)
  {
    const auto larger = [](double a, double b) { return std::max(a, b); };
    Lanes scale = Lanes::all(tiny), largest = scale;
    std::vector<double> tolerances(sizes.size(), HUGE_VAL);
    for (const auto &[b, size] : recalled.blocks) {
      const Lanes source = start(b);
      scale = in_each_lane(larger, scale, importance(b) * source);
      largest = in_each_lane(larger, largest, source);
      tolerances[b] = std::max(engine.tolerance * problem.margin, 2e-14) * slack(b);
    }
    const Lanes unit = Lanes::all(1) / scale;
    if (!recalled.is_stiff &&
        schedule.run(
            problem.length, engine.coefficients.coupling,
            [&](Index b) { return sizes[b] != asleep; }, [&](Index b) { return tolerances[b]; },
            [&](Index b) {
              return SweepSchedule::Outcome{
                  kernels.sweep(engine.coefficients, state, problem.length, unit, b), 0};
            }))
      return {};

    for (Index b = 0; b < sizes.size(); ++b)
      if (sizes[b] == asleep)
        largest = in_each_lane(larger, largest, start(b));
    // The source may be far smaller than the terms whose round-off is in the residual.
    const double reduction = std::max(problem.target(engine.tolerance, 1), 2e-15);
    return engine.stiff_solver.solve_linear(state.local, problem.length, state.source, state.x,
                                            reduction * largest);
  }

  EnsembleEngine &engine;
  const Graph &graph;
  const LinearKernels &kernels;
  SweepSchedule schedule;
  LinearState state;
  LaneVector derivatives;
  double last_length = HUGE_VAL;

  std::vector<Entry> entries;
  std::vector<LaneVector> chunks; ///< They are kept for the next pack.
  std::size_t n_slots = 0;

  Entry recalled = {};
  std::vector<double> sizes; ///< Of the recalled state's blocks, or `asleep`.
  VertexRanges ranges;
};

std::unique_ptr<LinearEngine> make_linear_ensemble(EnsembleEngine &engine)
{
  return std::make_unique<LinearEnsemble>(engine);
}
} // namespace oncoqmc
