#include <oncoqmc/solver/ensemble/swept_engine.h>
#include <oncoqmc/solver/growth_law.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace oncoqmc {
namespace {
/// Over all vertices and lanes.
template <typename L>
double smallest(const Nodal<L> &factor, Index n_vertices)
{
  L least = factor[0];
  for (Index i = 1; i < n_vertices && !factor.is_uniform(); ++i)
    for (std::size_t lane = 0; lane < least.size(); ++lane)
      least[lane] = std::min(least[lane], factor[i][lane]);
  return *std::min_element(least.begin(), least.end());
}

template <typename T>
const T &in_half(const PerPack<T> &packs, unsigned half)
{
  return half == 0 ? packs.front() : packs.back();
}

template <typename L>
decltype(auto) side_by_side(const PerPack<NodalLanes> &packs)
{
  if constexpr (std::is_same_v<L, Lanes>)
    return packs.front();
  else
    return packs.front().combine(packs.back(), join_halves);
}
} // namespace

template <typename L>
SweptEngine<L>::SweptEngine(const Graphs &graphs, Simd simd, double tolerance)
    : graphs(graphs), graph(graphs[0]), kernels(Kernels<L>::get(simd)), tolerance(tolerance),
      coefficients(graph), schedule(graph, tolerance)
{
  now.u.resize(graph.n_vertices());
  now.right_hand_side.resize(graph.n_vertices());
  if (tolerance <= tight_tolerance)
    now.guessed_inflow.resize(graph.n_vertices());
  if (const std::size_t size = std::size_t(graph.n_layers[diffusion_input]) * graph.n_vertices();
      now.guessed_inflow.size() < size)
    scratch.resize(size);
  now.integrals.resize(graph.n_blocks());
}

template <typename L>
void SweptEngine<L>::set_state(const NodalValues &values)
{
  now.blocks.assign(graph.n_blocks(), {});
  for (Index i = 0; i < graph.n_vertices(); ++i) {
    now.u[i] = now.right_hand_side[i] = L::all(values[i]);
    now.blocks[i / block_size].size = std::max(now.blocks[i / block_size].size, values[i]);
  }
  forget_history();
}

template <typename L>
void SweptEngine<L>::set_state(const PerPack<NodalLanes> &values)
{
  now.blocks.assign(graph.n_blocks(), {});
  for (Index i = 0; i < graph.n_vertices(); ++i) {
    for (unsigned half = 0; half < n_halves; ++half)
      set_half(now.u[i], half, in_half(values, half)[i]);
    now.right_hand_side[i] = now.u[i];
  }
  measure_blocks();
  forget_history();
}

template <typename L>
void SweptEngine<L>::forget_history()
{
  now.last_stage = {};
  now.is_stiff = false;
  forget_guessed_inflow();
}

template <typename L>
void SweptEngine<L>::forget_guessed_inflow()
{
  std::fill(now.guessed_inflow.begin(), now.guessed_inflow.end(), L{});
  now.last_stage.has_guessed_inflow = false;
}

template <typename L>
void SweptEngine<L>::set_diffusion(const PerPack<PackCoefficient> &coefficient)
{
  for (unsigned half = 0; half < n_halves; ++half)
    for (unsigned layer = 0; layer < graph.n_layers[diffusion_input]; ++layer)
      kernels.combine(in_half(coefficient, half).layer(layer), nullptr,
                      &diffusivity()[layer * graph.n_vertices()], half);
  kernels.assemble(*coefficients.graph, diffusivity(), coefficients.weights,
                   coefficients.coupling.data());
  forget_guessed_inflow();
}

template <typename L>
Lanes SweptEngine<L>::set_proliferation(const PerPack<PackCoefficient> &coefficient)
{
  const auto larger_or_nan = [](double a, double b) { return a > b || std::isnan(a) ? a : b; };
  Lanes fastest = {};
  for (unsigned half = 0; half < n_halves; ++half) {
    const Lanes of_half =
        kernels.combine(in_half(coefficient, half), coefficients.graph->growth_factors.data(),
                        coefficients.growth.data(), half);
    fastest = in_each_lane(larger_or_nan, fastest, of_half);
  }
  return fastest;
}

template <typename L>
double SweptEngine<L>::peak() const
{
  double most = 0;
  for (const Block &block : now.blocks)
    most = std::max(most, block.size);
  return std::min(most, 1.0);
}

template <typename L>
std::vector<double> SweptEngine<L>::bounds_of_blocks() const
{
  constexpr double for_round_off = 1.001;
  std::vector<double> bounds;
  for (Index b = 0; b < now.blocks.size() && !now.is_stiff; ++b)
    bounds.push_back(for_round_off * now.blocks[b].size);
  return bounds;
}

template <typename L>
void SweptEngine<L>::mark_dormant_blocks(double negligible)
{
  auto &blocks = now.blocks;
  const auto matters = [&](Index other) { return blocks[other].size > negligible; };
  for (Index b = 0; b < blocks.size(); ++b) {
    const auto neighbours = graph.block_neighbours[b];
    Block &block = blocks[b];
    block.is_predicted = block.is_swept = false;
    block.is_dormant =
        !now.is_stiff && !matters(b) && std::none_of(neighbours.begin(), neighbours.end(), matters);
    block.has_integral = block.has_integral && block.is_dormant;
  }
}

template <typename L>
void SweptEngine<L>::predict(Index b, const FactorsOf<L> &stage)
{
  Block &block = now.blocks[b];
  if (!std::exchange(block.is_predicted, true))
    block.size = kernels.predict(coefficients, now, stage, now.last_stage, b);
}

template <typename L>
SweepSchedule::Outcome SweptEngine<L>::sweep(Index b, double margin, const FactorsOf<L> &stage)
{
  // Predicting a block just before its first use saves a pass through memory.
  Block &block = now.blocks[b];
  block.is_dormant = false;
  block.has_integral = true;
  if (!std::exchange(block.is_swept, true))
    for (const Index other : graph.block_neighbours[b])
      if (!now.blocks[other].is_dormant)
        predict(other, stage);

  constexpr double round_off = 4.5 * std::numeric_limits<typename L::value_type>::epsilon();
  auto [change, near_cut_off] = kernels.sweep(coefficients, now, stage, b);
  block.size += change;
  if (change < round_off * block.size) // No further sweep would remove it.
    change = 0;

  // A Newton step leaves the residual tau kappa |g''| change^2 / 2. If it crosses the cut-off,
  // where g' jumps, it may leave tau kappa |g'| change more. And 1 - margin bounds tau kappa |g'|.
  constexpr double bend = GrowthLaw::largest_curvature / (2 * GrowthLaw::largest_slope);
  const double error_of_slope = bend * change + (near_cut_off ? 1 : 0);
  return {change, (1 - margin) * change * error_of_slope};
}

template <typename L>
bool SweptEngine<L>::solve_by_sweeps(const StageProblem &problem, FactorsOf<L> stage)
{
  ++n_stages;
  // A dormant block misses the stage's treatment too, so a strong dose must find it awake.
  const double least_survival = smallest(stage.survival, graph.n_vertices()) *
                                smallest(stage.inverse_diagonal, graph.n_vertices());
  // Smaller values of u cannot grow to the size of the peak before the end time.
  const double least_that_matters =
      peak() * std::max(least_survival, 1e-30) / problem.amplification;
  // What lies dormant is left out altogether, and so gets a margin; but none beyond the cap.
  const double margin = std::min(100.0, most_amplification / problem.amplification);
  mark_dormant_blocks(tolerance * least_that_matters / margin);

  const auto is_awake = [&](Index b) { return !now.blocks[b].is_dormant; };
  const auto allowed_residual = [&](Index b) {
    return tolerance * problem.margin * std::clamp(now.blocks[b].size, least_that_matters, 1.0);
  };
  const auto sweep_block = [&](Index b) { return sweep(b, problem.margin, stage); };
  if (!now.is_stiff)
    now.is_stiff =
        !schedule.run(stage.length, coefficients.coupling, is_awake, allowed_residual, sweep_block);

  // Another solver takes over, and needs a guess everywhere.
  for (Index b = 0; now.is_stiff && b < now.blocks.size(); ++b) {
    now.blocks[b].is_dormant = now.blocks[b].has_integral = false;
    predict(b, stage);
  }
  stage.has_guessed_inflow = now.last_stage.length > 0;
  now.last_stage = std::move(stage);
  return !now.is_stiff;
}

template <typename L>
void SweptEngine<L>::multiply_state(const PerPack<NodalLanes> &factors)
{
  const Nodal<L> &factor = side_by_side<L>(factors);
  // What is dormant was negligible beside the old peak. After a strong dose it need not be, and the
  // blocks' sizes would be far too large to set the next stage's tolerance.
  const bool is_strong = smallest(factor, graph.n_vertices()) < 0.1;
  occupied.clear();
  for (Index b = 0; b < now.blocks.size(); ++b)
    if (is_strong || !now.blocks[b].is_dormant) {
      now.blocks[b].has_integral = false;
      append_range(occupied, graph.vertices_of(b));
    }
  kernels.multiply(factor, now.u, occupied);
  kernels.multiply(factor, now.right_hand_side, occupied); // The predictor compares the two.
  if (!now.guessed_inflow.empty())
    kernels.multiply(factor, now.guessed_inflow, occupied);
  if (is_strong)
    measure_blocks();
}

template <typename L>
void SweptEngine<L>::measure_blocks()
{
  for (Index b = 0; b < now.blocks.size(); ++b) {
    double size = 0;
    const auto [first, last] = graph.vertices_of(b);
    for (Index i = first; i < last; ++i)
      for (const double value : now.u[i])
        size = std::max(size, std::abs(value));
    now.blocks[b].size = size;
  }
}

template <typename L>
PerPack<Lanes> SweptEngine<L>::integrate(const PerPack<NodalLanes> &factors)
{
  const Nodal<L> &factor = side_by_side<L>(factors);
  // Sweeps have left the integrals of most blocks, and of the others only some add anything.
  const double below_round_off = now.is_stiff || !factor.is_uniform() ? -1 : 1e-18 * peak();
  occupied.clear();
  L known = L::all(0);
  for (Index b = 0; b < now.blocks.size(); ++b)
    if (now.blocks[b].has_integral && factor.is_uniform())
      for (std::size_t lane = 0; lane < known.size(); ++lane)
        known[lane] += now.integrals[b][lane];
    else if (!(now.blocks[b].size <= below_round_off))
      append_range(occupied, graph.vertices_of(b));
  L total = kernels.integrate(*coefficients.graph, factor, now.u, occupied);
  for (std::size_t lane = 0; lane < total.size(); ++lane)
    total[lane] += factor[0][lane] * known[lane];

  PerPack<Lanes> totals(factors.size());
  for (unsigned pack = 0; pack < totals.size(); ++pack)
    totals[pack] = get_half(total, pack);
  return totals;
}

template <typename L>
double SweptEngine<L>::sweeps_for_each_stage() const
{
  return static_cast<double>(schedule.n_sweeps) / graph.n_blocks() /
         static_cast<double>(std::max<std::uint64_t>(n_stages, 1));
}

template class SweptEngine<Lanes>;
template class SweptEngine<WideLanes>;
} // namespace oncoqmc
