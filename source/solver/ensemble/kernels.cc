#include <oncoqmc/solver/ensemble/kernels.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/ensemble/kernels.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/solver/ensemble/kernel_tools-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
template <typename L>
Lanes combine(const PackCoefficient &coefficient, const double *factors, VectorOf<L> &values,
              unsigned half)
{
  const Pack factor = load(coefficient.factor);
  Pack most = splat(0), invalid = splat(0);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Pack nominal = splat(coefficient.nominal[i]), random = load(coefficient.random[i]);
    const Pack value = splat(factors ? factors[i] : 1) * factor *
                       (coefficient.is_additive ? nominal + random : nominal * random);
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

void extract(const VectorOf<WideLanes> &values, unsigned half, LaneVector &result)
{
  result.resize(values.size());
  const WideLanes *source = values.data();
  for (Lanes &lanes : result) {
    for (std::size_t lane = 0; lane < n_lanes; lane += vector_width) {
      const auto narrow = hn::LoadU(hn::Rebind<float, Tag>(), &(*source)[half * n_lanes + lane]);
      hn::StoreU(hn::PromoteTo(Tag(), narrow), Tag(), &lanes[lane]);
    }
    ++source;
  }
}

void extract(const LaneVector &values, unsigned /*half*/, LaneVector &result)
{
  result = values;
}

// Diffusion changes slowly, even when doses do not. So the guess carries over the diffusive inflow
// of the last stage, which follows from that stage's equation, and solves for the rest. If the
// state keeps what was guessed, the guess also allows for as large a miss as the last.
template <typename L, typename Real = typename L::value_type>
double predict(const OperatorOf<L> &pack, StateOf<L> &state, const FactorsOf<L> &stage,
               const FactorsOf<L> &before, Index block)
{
  const NodalPacks survival(stage.survival), diagonal(stage.diagonal);
  const NodalPacks inverse_diagonal(stage.inverse_diagonal), last_diagonal(before.diagonal);
  const PackOf<Real> length = splat<Real>(stage.length),
                     extrapolation = splat<Real>(stage.extrapolation);
  const PackOf<Real> ratio = splat<Real>(before.length > 0 ? stage.length / before.length : 0);
  const PackOf<Real> has_history = splat<Real>(before.length > 0 ? 1 : 0);
  const PackOf<Real> zero = splat<Real>(0), one = splat<Real>(1), two = splat<Real>(2);
  const L *growth = pack.growth.data();
  L *guessed = state.guessed_inflow.empty() ? nullptr : state.guessed_inflow.data();
  const auto span = [](const FactorsOf<L> &of) { return of.length * (1 + of.extrapolation); };
  const PackOf<Real> trend =
      splat<Real>(before.has_guessed_inflow ? span(stage) / span(before) : 0);
  L *solution = state.u.data(), *right_hand_side = state.right_hand_side.data();

  PackOf<Real> most = zero;
  const auto [first, last] = pack.graph->vertices_of(block);
  for (std::size_t i = first; i < last; ++i) {
    const PackOf<Real> v = load(solution[i]), last_b = load(right_hand_side[i]);
    const PackOf<Real> k = length * load(growth[i]);
    const PackOf<Real> born = k * max(subtract_product(v, v, v), zero);
    const PackOf<Real> gained = ratio * (last_diagonal[i] * v - last_b);
    const PackOf<Real> inflow = survival[i] * subtract_product(gained, has_history, born);
    const PackOf<Real> b = survival[i] * add_product(v, extrapolation, v - last_b);

    // An explicit guess, then one Newton step. The inflow grows and dies like a small change of u.
    const PackOf<Real> guess = inverse_diagonal[i] * add_product(b, survival[i], gained);
    const PackOf<Real> slope = min(subtract_product(one, two, guess), one);
    const PackOf<Real> inverse_jacobian = one / subtract_product(diagonal[i], k, slope);
    PackOf<Real> grown =
        inflow * add_product(inverse_jacobian, extrapolation, inverse_jacobian - one);
    if (guessed) {
      const PackOf<Real> miss = subtract_product(inflow, ratio * survival[i], load(guessed[i]));
      store(grown, guessed[i]);
      grown = add_product(grown, trend, miss);
    }
    const PackOf<Real> residual = add_product(subtract_product(b + grown, diagonal[i], guess), k,
                                              max(subtract_product(guess, guess, guess), zero));
    const PackOf<Real> u = add_product(guess, residual, inverse_jacobian);
    store(b, right_hand_side[i]);
    store(u, solution[i]);
    most = max(most, max(abs(u), abs(b)));
  }
  return largest(most);
}

/// Newton steps at consecutive vertices, and what they changed.
template <typename L, typename Real = typename L::value_type>
struct Sweeper {
  Sweeper(const OperatorOf<L> &pack, StateOf<L> &state, const FactorsOf<L> &stage)
      : diagonal(stage.diagonal), length(splat<Real>(stage.length)),
        masses(pack.graph->masses.data()), inverse_masses(pack.graph->inverse_masses.data()),
        weights(pack.weights.data()), growth(pack.growth.data()),
        right_hand_side(state.right_hand_side.data()), solution(state.u.data())
  {
  }

  struct Step {
    PackOf<Real> u, residual, slope;
  };

  template <Index known_length>
  HWY_INLINE Step prepare(std::size_t i, const Graph::Link *links, Index n_links) const
  {
    const PackOf<Real> zero = splat<Real>(0), one = splat<Real>(1), two = splat<Real>(2);
    PackOf<Real> weighted, total;
    sum_links<known_length>(links, n_links, weights, solution, weighted, total);
    const PackOf<Real> u = load(solution[i]), scale = length * splat<Real>(inverse_masses[i]);
    const PackOf<Real> linear = add_product(diagonal[i], scale, total);
    const PackOf<Real> logistic = subtract_product(u, u, u);
    const PackOf<Real> k = where_at_least(logistic, zero, length * load(growth[i]));
    const PackOf<Real> local =
        subtract_product(add_product(load(right_hand_side[i]), k, logistic), linear, u);
    return {u, add_product(local, scale, weighted),
            subtract_product(linear, k, subtract_product(one, two, u))};
  }

  HWY_INLINE void apply(std::size_t i, const PackOf<Real> &u, const PackOf<Real> &change)
  {
    store(u + change, solution[i]);
    integral = add_product(integral, splat<Real>(masses[i]), u + change);
    most = max(most, abs(change));
    overshoot = max(overshoot, abs(change) - abs(subtract_product(u, u, u)));
  }

  /// Each vertex is prepared while the division for the one before is under way.
  template <Index known_length>
  HWY_INLINE void update(const Graph::Run &run, const Graph::Link *links)
  {
    const Index n_links = known_length > 0 ? known_length : run.row_length;
    Step step = prepare<known_length>(run.first, links, n_links);
    for (std::size_t i = run.first + 1, last = run.last; i < last; ++i) {
      const PackOf<Real> u = step.u, change = step.residual / step.slope;
      step = prepare<known_length>(i, links += n_links, n_links);
      apply(i - 1, u, change);
    }
    apply(run.last - 1, step.u, step.residual / step.slope);
  }

  NodalPacks<L> diagonal;
  PackOf<Real> length, most = splat<Real>(0), overshoot = most, integral = most;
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
  return {largest(sweeper.most), largest(sweeper.overshoot) > 0};
}

template <typename L>
const Kernels<L> table = {combine<L>, assemble<L>, multiply<L>, integrate<L>,
                          extract,    predict<L>,  sweep<L>};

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
