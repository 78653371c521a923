#include <oncoqmc/solver/ensemble/kernels.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/ensemble/kernels.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/solver/ensemble/kernel_tools-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
Lanes combine(const PackCoefficient &coefficient, const double *factors, LaneVector &values)
{
  const Pack factor = load(coefficient.factor);
  Pack most = splat(0), invalid = splat(0);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Pack nominal = splat(coefficient.nominal[i]), random = load(coefficient.random[i]);
    const Pack value = splat(factors ? factors[i] : 1) * factor *
                       (coefficient.is_additive ? nominal + random : nominal * random);
    store(value, values[i]);
    most = max(most, value);
    invalid = add_product(invalid, splat(0), value); // max() may drop a NaN; this keeps it.
  }
  return to_lanes(most + invalid);
}

void assemble(const Graph &graph, const LaneVector &diffusivity, LaneVector &weights,
              double *coupling)
{
  // Edges are numbered by their lower vertex, so a row's last edges are assembled just in time.
  Index edge = 0;
  Pack most = splat(0);
  for (Index i = 0; i < graph.n_vertices(); ++i) {
    Pack row_sum = splat(0);
    for (Index l = graph.link_start[i]; l < graph.link_start[i + 1]; ++l) {
      if (graph.links[l].edge.index() == edge) {
        Pack weight = splat(0);
        for (Index s = graph.share_start[edge]; s < graph.share_start[edge + 1]; ++s)
          weight =
              add_product(weight, splat(graph.share[s]), load(diffusivity[graph.share_vertex[s]]));
        store(weight, weights[edge++]);
      }
      row_sum = row_sum + abs(load(graph.links[l].edge.in(weights.data())));
    }
    most = max(most, row_sum * splat(graph.inverse_masses[i]));
    if (coupling && ((i + 1) % block_size == 0 || i + 1 == graph.n_vertices())) {
      coupling[i / block_size] = largest(most);
      most = splat(0);
    }
  }
}

void multiply(const NodalLanes &factor_values, LaneVector &values, const VertexRanges &ranges)
{
  const NodalPacks factor(factor_values);
  for (const auto &[first, last] : ranges)
    for (std::size_t i = first; i < last; ++i)
      store(factor[i] * load(values[i]), values[i]);
}

Lanes integrate(const Graph &graph, const NodalLanes &factor_values, const LaneVector &u,
                const VertexRanges &ranges)
{
  const NodalPacks factor(factor_values);
  const auto term = [&](std::size_t i) HWY_ATTR {
    return factor.stride > 0 ? factor[i] * load(u[i]) : load(u[i]);
  };
  Pack even = splat(0), odd = splat(0); // Two sums, so that one need not wait for the other.
  for (const auto &[first, last] : ranges) {
    std::size_t i = first;
    for (; i + 1 < last; i += 2) {
      even = add_product(even, splat(graph.masses[i]), term(i));
      odd = add_product(odd, splat(graph.masses[i + 1]), term(i + 1));
    }
    if (i < last)
      even = add_product(even, splat(graph.masses[i]), term(i));
  }
  return to_lanes(factor.stride > 0 ? even + odd : factor[0] * (even + odd));
}

// Diffusion changes slowly, even when doses do not. So the guess carries over the diffusive inflow
// of the last stage, which follows from that stage's equation, and solves for the rest.
double predict(const EnsembleOperator &pack, EnsembleState &state, const StageFactors &stage,
               const StageFactors &before, Index block)
{
  const NodalPacks survival(stage.survival), diagonal(stage.diagonal);
  const NodalPacks inverse_diagonal(stage.inverse_diagonal), last_diagonal(before.diagonal);
  const Pack length = splat(stage.length), extrapolation = splat(stage.extrapolation);
  const Pack ratio = splat(before.length > 0 ? stage.length / before.length : 0);
  const Pack has_history = splat(before.length > 0 ? 1 : 0);
  const Pack zero = splat(0), one = splat(1), two = splat(2);
  const Lanes *growth = pack.growth.data();
  Lanes *solution = state.u.data(), *right_hand_side = state.right_hand_side.data();

  Pack most = zero;
  const auto [first, last] = pack.graph.vertices_of(block);
  for (std::size_t i = first; i < last; ++i) {
    const Pack v = load(solution[i]), last_b = load(right_hand_side[i]);
    const Pack k = length * load(growth[i]);
    const Pack born = k * max(subtract_product(v, v, v), zero);
    const Pack gained = ratio * (last_diagonal[i] * v - last_b);
    const Pack inflow = survival[i] * subtract_product(gained, has_history, born);
    const Pack b = survival[i] * add_product(v, extrapolation, v - last_b);

    // An explicit guess, then one Newton step. The inflow grows and dies like a small change of u.
    const Pack guess = inverse_diagonal[i] * add_product(b, survival[i], gained);
    const Pack slope = min(subtract_product(one, two, guess), one);
    const Pack inverse_jacobian = one / subtract_product(diagonal[i], k, slope);
    const Pack residual =
        add_product(subtract_product(add_product(b, inflow, inverse_jacobian), diagonal[i], guess),
                    k, max(subtract_product(guess, guess, guess), zero));
    const Pack u = add_product(guess, residual, inverse_jacobian);
    store(b, right_hand_side[i]);
    store(u, solution[i]);
    most = max(most, max(abs(u), abs(b)));
  }
  return largest(most);
}

/// Newton steps at consecutive vertices, and what they changed.
struct Sweeper {
  Sweeper(const EnsembleOperator &pack, EnsembleState &state, const StageFactors &stage)
      : diagonal(stage.diagonal), length(splat(stage.length)),
        inverse_masses(pack.graph.inverse_masses.data()), weights(pack.weights.data()),
        growth(pack.growth.data()), right_hand_side(state.right_hand_side.data()),
        solution(state.u.data())
  {
  }

  template <Index known_length>
  HWY_INLINE void update(const Graph::Run &run, const Graph::Link *link)
  {
    const Pack zero = splat(0), one = splat(1), two = splat(2);
    const Index n_links = known_length > 0 ? known_length : run.row_length;
    for (std::size_t i = run.first, last = run.last; i < last; ++i, link += n_links) {
      Pack weighted, total;
      sum_links<known_length>(link, n_links, weights, solution, weighted, total);
      const Pack u = load(solution[i]), scale = length * splat(inverse_masses[i]);
      const Pack linear = add_product(diagonal[i], scale, total);
      const Pack logistic = subtract_product(u, u, u);
      const Pack k = where_at_least(logistic, zero, length * load(growth[i]));
      const Pack local =
          subtract_product(add_product(load(right_hand_side[i]), k, logistic), linear, u);
      const Pack change = add_product(local, scale, weighted) /
                          subtract_product(linear, k, subtract_product(one, two, u));
      store(u + change, solution[i]);
      most = max(most, abs(change));
      overshoot = max(overshoot, abs(change) - abs(logistic));
    }
  }

  NodalPacks diagonal;
  Pack length, most = splat(0), overshoot = splat(0);
  const double *inverse_masses;
  const Lanes *weights, *growth, *right_hand_side;
  Lanes *solution;
};

SweepResult sweep(const EnsembleOperator &pack, EnsembleState &state, const StageFactors &stage,
                  Index block)
{
  Sweeper sweeper(pack, state, stage);
  for_each_run(pack.graph, block, sweeper);
  return {largest(sweeper.most), largest(sweeper.overshoot) > 0};
}

const Kernels *kernel_table()
{
  static const Kernels table = {combine, assemble, multiply, integrate, predict, sweep};
  return &table;
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(kernel_table);

const Kernels &Kernels::get(Simd simd)
{
  return *simd.pick(HWY_DISPATCH_TABLE(kernel_table))();
}
} // namespace oncoqmc
#endif
