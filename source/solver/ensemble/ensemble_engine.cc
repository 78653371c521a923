#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/ensemble/ensemble_engine.h>

#include <algorithm>

namespace oncoqmc {
EnsembleEngine::EnsembleEngine(const Graph &graph, Simd simd, double tolerance)
    : graph(graph), simd(simd), kernels(Kernels::get(simd)), tolerance(tolerance), pack(graph),
      schedule(graph), stiff_solver(pack, simd), diffusivity(graph.n_vertices())
{
  now.u.resize(graph.n_vertices());
  now.right_hand_side.resize(graph.n_vertices());
}

void EnsembleEngine::set_state(const NodalValues &values)
{
  now.blocks.assign(graph.n_blocks(), {});
  for (Index i = 0; i < graph.n_vertices(); ++i) {
    now.u[i] = now.right_hand_side[i] = Lanes::all(values[i]);
    now.blocks[i / block_size].size = std::max(now.blocks[i / block_size].size, values[i]);
  }
  now.last_stage = {};
  now.is_stiff = false;
}

void EnsembleEngine::set_diffusion(const PackCoefficient &coefficient)
{
  kernels.combine(coefficient, nullptr, diffusivity);
  kernels.assemble(graph, diffusivity, pack.weights, pack.coupling.data());
}

Lanes EnsembleEngine::set_proliferation(const PackCoefficient &coefficient)
{
  return kernels.combine(coefficient, graph.growth_factors.data(), pack.growth);
}

double EnsembleEngine::peak() const
{
  double most = 0;
  for (const Block &block : now.blocks)
    most = std::max(most, block.size);
  return std::min(most, 1.0);
}

void EnsembleEngine::mark_dormant_blocks(double negligible)
{
  auto &blocks = now.blocks;
  const auto matters = [&](Index other) { return blocks[other].size > negligible; };
  for (Index b = 0; b < blocks.size(); ++b) {
    const auto neighbours = graph.block_neighbours[b];
    const bool dormant =
        !now.is_stiff && !matters(b) && std::none_of(neighbours.begin(), neighbours.end(), matters);
    blocks[b] = {blocks[b].size, true, false, dormant};
  }
}

void EnsembleEngine::predict(Index b, const StageFactors &stage)
{
  Block &block = now.blocks[b];
  if (std::exchange(block.needs_prediction, false))
    block.size = kernels.predict(pack, now, stage, now.last_stage, b);
}

SweepSchedule::Outcome EnsembleEngine::sweep(Index b, double growth, const StageFactors &stage)
{
  // Predicting a block just before its first use saves a pass through memory.
  Block &block = now.blocks[b];
  block.is_dormant = false;
  if (!std::exchange(block.is_swept, true))
    for (const Index other : graph.block_neighbours[b])
      if (!now.blocks[other].is_dormant)
        predict(other, stage);

  auto [change, near_cut_off] = kernels.sweep(pack, now, stage, b);
  block.size += change;
  if (change < 1e-15 * block.size) // Round-off, which no further sweep would remove.
    change = 0;
  return {change, growth * change * (near_cut_off ? 1 + change : change)}; // Newton's remainder.
}

LaneSet EnsembleEngine::solve(const StageProblem &problem)
{
  ++n_stages;
  StageFactors stage(problem);
  // A dormant block misses the stage's treatment too, so a strong dose must find it awake.
  const Lanes &survival = problem.survival[0];
  const double left =
      problem.survival.is_uniform() ? *std::min_element(survival.begin(), survival.end()) : 1;
  const double floor = peak() * std::max(left, 1e-30) / problem.amplification;
  mark_dormant_blocks(1e-2 * tolerance * floor);

  now.is_stiff =
      now.is_stiff ||
      !schedule.run(
          stage.length, pack.coupling, [&](Index b) { return !now.blocks[b].is_dormant; },
          [&](Index b) {
            return tolerance * problem.margin * std::clamp(now.blocks[b].size, floor, 1.0);
          },
          [&](Index b) { return sweep(b, 1 - problem.margin, stage); });
  LaneSet failed;
  if (now.is_stiff) {
    for (Index b = 0; b < now.blocks.size(); ++b) {
      now.blocks[b].is_dormant = false;
      predict(b, stage);
    }
    failed = stiff_solver.solve(now, stage, problem.target(tolerance, peak()));
  }
  now.last_stage = std::move(stage);
  return failed;
}

void EnsembleEngine::multiply_state(const NodalLanes &factor)
{
  occupied.clear();
  for (Index b = 0; b < now.blocks.size(); ++b)
    if (!now.blocks[b].is_dormant)
      append_range(occupied, graph.vertices_of(b));
  kernels.multiply(factor, now.u, occupied);
  kernels.multiply(factor, now.right_hand_side, occupied); // The predictor compares the two.
}

Lanes EnsembleEngine::integrate(const NodalLanes &factor)
{
  const double below_round_off = now.is_stiff || !factor.is_uniform() ? -1 : 1e-18 * peak();
  occupied.clear();
  for (Index b = 0; b < now.blocks.size(); ++b)
    if (!(now.blocks[b].size <= below_round_off))
      append_range(occupied, graph.vertices_of(b));
  return kernels.integrate(graph, factor, now.u, occupied);
}

LinearEngine &EnsembleEngine::linearized()
{
  if (!linear)
    linear = make_linear_ensemble(*this);
  return *linear;
}

std::string EnsembleEngine::effort() const
{
  const auto per_stage = [&](std::uint64_t count) {
    return static_cast<double>(count) / static_cast<double>(std::max<std::uint64_t>(n_stages, 1));
  };
  return format("{:.2f} sweeps and {:.2f} CG iterations for each implicit solve",
                per_stage(schedule.n_sweeps) / graph.n_blocks(),
                per_stage(stiff_solver.n_iterations));
}
} // namespace oncoqmc
