#include <oncoqmc/solver/ensemble/kernels.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/ensemble/kernels.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/solver/ensemble/kernel_tools-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
template <typename L>
Lanes combine(const PackCoefficient &coefficient, const double *shares, L *values, unsigned half)
{
  const Pack factor = load(coefficient.factor);
  Pack most = splat(0), invalid = splat(0);
  const std::size_t n_vertices = coefficient.random.size();
  for (std::size_t i = 0; i < n_vertices; ++i) {
    Pack scale = splat(shares ? shares[i] : 1);
    for (unsigned layer = 1; shares && layer < coefficient.n_layers; ++layer)
      scale = add_product(scale, splat(shares[layer * n_vertices + i]),
                          load(coefficient.of_tissues[layer - 1]));
    const Pack nominal = splat(coefficient.nominal[i]), random = load(coefficient.random[i]);
    const Pack value =
        scale * factor * (coefficient.is_additive ? nominal + random : nominal * random);
    set_half(values[i], half, to_lanes(value));
    most = max(most, value);
    invalid = add_product(invalid, splat(0), value); // max() may drop a NaN; this keeps it.
  }
  return to_lanes(most + invalid);
}

template <typename L, typename Real = typename L::value_type>
void assemble(const Graph &graph, const VectorOf<L> &diffusivity, VectorOf<L> &weights,
              Coupling *coupling)
{
  // Edges are numbered by their lower vertex, so a row's last edges are assembled just in time.
  Index edge = 0;
  const PackOf<Real> zero = splat<Real>(0);
  PackOf<Real> most_inner = zero, most_outer = zero;
  for (Index i = 0; i < graph.n_vertices(); ++i) {
    PackOf<Real> inner = zero, outer = zero;
    for (Index l = graph.link_start[i]; l < graph.link_start[i + 1]; ++l) {
      if (graph.links[l].edge.index() == edge) {
        PackOf<Real> weight = splat<Real>(0);
        for (Index s = graph.share_start[edge]; s < graph.share_start[edge + 1]; ++s)
          weight = add_product(weight, splat<Real>(graph.share[s]),
                               load(diffusivity[graph.share_vertex[s]]));
        store(weight, weights[edge++]);
      }
      const PackOf<Real> size = abs(load(graph.links[l].edge.in(weights.data())));
      const Index other_block = graph.links[l].neighbour.index() / block_size;
      const PackOf<Real> is_inner = splat<Real>(other_block == i / block_size ? 1 : 0);
      inner = add_product(inner, is_inner, size);
      outer = subtract_product(outer + size, is_inner, size);
    }
    most_inner = max(most_inner, inner * splat<Real>(graph.inverse_masses[i]));
    most_outer = max(most_outer, outer * splat<Real>(graph.inverse_masses[i]));
    if (coupling && ((i + 1) % block_size == 0 || i + 1 == graph.n_vertices())) {
      coupling[i / block_size] = {largest(most_inner), largest(most_outer)};
      most_inner = most_outer = zero;
    }
  }
}

template <typename L>
void multiply(const Nodal<L> &factor_values, VectorOf<L> &values, const VertexRanges &ranges)
{
  const NodalPacks factor(factor_values);
  for (const auto &[first, last] : ranges)
    for (std::size_t i = first; i < last; ++i)
      store(factor[i] * load(values[i]), values[i]);
}

template <typename L, typename Real = typename L::value_type>
L integrate(const Graph &graph, const Nodal<L> &factor_values, const VectorOf<L> &u,
            const VertexRanges &ranges)
{
  const NodalPacks factor(factor_values);
  PackOf<Real> total = splat<Real>(0);
  // A sum for each block keeps small terms from being rounded away, and need not wait for the last.
  for (const auto &[first, last] : ranges)
    for (std::size_t start = first; start < last; start += block_size) {
      PackOf<Real> sum = splat<Real>(0);
      for (std::size_t i = start; i < std::min<std::size_t>(start + block_size, last); ++i)
        sum = add_product(sum, splat<Real>(graph.masses[i]),
                          factor.stride > 0 ? factor[i] * load(u[i]) : load(u[i]));
      total = total + sum;
    }
  L result{};
  store(factor.stride > 0 ? total : factor[0] * total, result);
  return result;
}

template <typename L, typename Real = typename L::value_type>
void extract(const VectorOf<L> &values, unsigned half, const VertexRanges &ranges,
             LaneVector &result)
{
  for (const auto &[first, last] : ranges)
    for (std::size_t i = first; i < last; ++i) {
      const Real *source = &values[i][half * n_lanes];
      std::copy_n(source, n_lanes, result[i].begin());
    }
}

// A stage of length tau must solve this equation at each vertex, where the inflow -tau M^-1 K u is
// what diffusion brings, d is the diagonal 1 + tau f, and b the right-hand side:
//
//     d u = b + tau kappa g(u) + inflow.
//
// The inflow changes slowly, even when doses do not, and the last stage's follows from that stage's
// equation. With it for this stage's, the vertices are independent, and one Newton step predicts u.
// If the state keeps the inflow that was expected, the last error of that is allowed for too.
template <typename L, typename Real = typename L::value_type>
double predict(const OperatorOf<L> &pack, StateOf<L> &state, const FactorsOf<L> &stage,
               const FactorsOf<L> &before, Index block)
{
  using Number = PackOf<Real>;
  const NodalPacks survival(stage.survival), diagonal(stage.diagonal);
  const NodalPacks inverse_diagonal(stage.inverse_diagonal), last_diagonal(before.diagonal);
  const Number length = splat<Real>(stage.length), extrapolation = splat<Real>(stage.extrapolation);

  // These three are 0 where there is no earlier stage to learn from.
  const auto span = [](const FactorsOf<L> &of) { return of.length * (1 + of.extrapolation); };
  const Number has_history = splat<Real>(before.length > 0 ? 1 : 0);
  const Number ratio_of_lengths = splat<Real>(before.length > 0 ? stage.length / before.length : 0);
  const Number weight_of_last_error =
      splat<Real>(before.has_guessed_inflow ? span(stage) / span(before) : 0);

  const L *growth = pack.growth.data();
  L *guessed = state.guessed_inflow.empty() ? nullptr : state.guessed_inflow.data();
  L *solution = state.u.data(), *right_hand_side = state.right_hand_side.data();
  Number largest_size = splat<Real>(0);
  const auto [first, last] = pack.graph->vertices_of(block);
  for (std::size_t i = first; i < last; ++i) {
    const Number last_u = load(solution[i]), last_b = load(right_hand_side[i]);
    const Number b = survival[i] * add_product(last_u, extrapolation, last_u - last_b);
    const Number tau_kappa = length * load(growth[i]);

    // In the last stage, growth and inflow together gave d u - b. This scales them to this stage.
    const Number last_gain = ratio_of_lengths * (last_diagonal[i] * last_u - last_b);
    const Number last_growth = tau_kappa * GrowthLaw::value(last_u);
    const Number last_inflow = survival[i] * subtract_product(last_gain, has_history, last_growth);

    // Newton's method starts from the u that the same gain would give.
    const Number guess = inverse_diagonal[i] * add_product(b, survival[i], last_gain);
    const Number slope = min(GrowthLaw::slope_of_formula(guess), GrowthLaw::largest_slope);
    const Number inverse_jacobian = 1 / subtract_product(diagonal[i], tau_kappa, slope);

    // From one stage to the next, the inflow grows and dies as a small change of u does.
    Number inflow =
        last_inflow * add_product(inverse_jacobian, extrapolation, inverse_jacobian - 1);
    if (guessed) {
      const Number last_error =
          subtract_product(last_inflow, ratio_of_lengths * survival[i], load(guessed[i]));
      store(inflow, guessed[i]);
      inflow = add_product(inflow, weight_of_last_error, last_error);
    }

    const Number residual = add_product(subtract_product(b + inflow, diagonal[i], guess), tau_kappa,
                                        GrowthLaw::value(guess));
    const Number u = add_product(guess, residual, inverse_jacobian);
    store(b, right_hand_side[i]);
    store(u, solution[i]);
    largest_size = max(largest_size, max(abs(u), abs(b)));
  }
  return largest(largest_size);
}

/// Gauss-Seidel with one Newton step at each vertex. With its neighbours j held fixed, vertex i has
/// the residual
///
///     b + tau kappa g(u) - (d + tau / m sum w_ij) u + tau / m sum w_ij u_j.
template <typename L, typename Real = typename L::value_type>
struct Sweeper {
  using Number = PackOf<Real>;

  Sweeper(const OperatorOf<L> &pack, StateOf<L> &state, const FactorsOf<L> &stage)
      : diagonal(stage.diagonal), length(splat<Real>(stage.length)),
        masses(pack.graph->masses.data()), inverse_masses(pack.graph->inverse_masses.data()),
        weights(pack.weights.data()), growth(pack.growth.data()),
        right_hand_side(state.right_hand_side.data()), solution(state.u.data())
  {
  }

  /// It changes u by residual / jacobian.
  struct Step {
    Number u, residual, jacobian;
  };

  template <Index known_length>
  HWY_INLINE Step prepare(std::size_t i, const Graph::Link *links, Index n_links) const
  {
    Number weighted_neighbours, sum_of_weights;
    sum_links<known_length>(links, n_links, weights, solution, weighted_neighbours, sum_of_weights);
    const Number u = load(solution[i]), tau_by_mass = length * splat<Real>(inverse_masses[i]);
    const Number loss_rate = add_product(diagonal[i], tau_by_mass, sum_of_weights);
    const Number tau_kappa = GrowthLaw::unless_cut_off(u, length * load(growth[i]));
    const Number own_terms = subtract_product(
        add_product(load(right_hand_side[i]), tau_kappa, GrowthLaw::formula(u)), loss_rate, u);
    return {u, add_product(own_terms, tau_by_mass, weighted_neighbours),
            subtract_product(loss_rate, tau_kappa, GrowthLaw::slope_of_formula(u))};
  }

  HWY_INLINE void apply(std::size_t i, const Number &u, const Number &change)
  {
    store(u + change, solution[i]);
    integral = add_product(integral, splat<Real>(masses[i]), u + change);
    largest_change = max(largest_change, abs(change));
    // Only where this is positive can the formula have changed its sign.
    overshoot = max(overshoot, GrowthLaw::largest_slope * abs(change) - abs(GrowthLaw::formula(u)));
  }

  /// Each vertex is prepared while the division for the one before is under way.
  template <Index known_length>
  HWY_INLINE void update(const Graph::Run &run, const Graph::Link *links)
  {
    const Index n_links = known_length > 0 ? known_length : run.row_length;
    Step step = prepare<known_length>(run.first, links, n_links);
    for (std::size_t i = run.first + 1, last = run.last; i < last; ++i) {
      const Number u = step.u, change = step.residual / step.jacobian;
      step = prepare<known_length>(i, links += n_links, n_links);
      apply(i - 1, u, change);
    }
    apply(run.last - 1, step.u, step.residual / step.jacobian);
  }

  NodalPacks<L> diagonal;
  Number length;
  Number largest_change = splat<Real>(0), overshoot = splat<Real>(0), integral = splat<Real>(0);
  const double *masses, *inverse_masses;
  const L *weights, *growth, *right_hand_side;
  L *solution;
};

template <typename L>
SweepResult sweep(const OperatorOf<L> &pack, StateOf<L> &state, const FactorsOf<L> &stage,
                  Index block)
{
  Sweeper<L> sweeper(pack, state, stage);
  for_each_run(*pack.graph, block, sweeper);
  store(sweeper.integral, state.integrals[block]);
  return {largest(sweeper.largest_change), largest(sweeper.overshoot) > 0};
}

template <typename L>
const Kernels<L> table = {combine<L>, assemble<L>, multiply<L>, integrate<L>,
                          extract<L>, predict<L>,  sweep<L>};

std::pair<const Kernels<Lanes> &, const Kernels<WideLanes> &> kernel_tables()
{
  return {table<Lanes>, table<WideLanes>};
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(kernel_tables);

template <>
const Kernels<Lanes> &Kernels<Lanes>::get(Simd simd)
{
  return simd.pick(HWY_DISPATCH_TABLE(kernel_tables))().first;
}

template <>
const Kernels<WideLanes> &Kernels<WideLanes>::get(Simd simd)
{
  return simd.pick(HWY_DISPATCH_TABLE(kernel_tables))().second;
}
} // namespace oncoqmc
#endif
