#include <oncoqmc/solver/ensemble/kernels.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/ensemble/kernels.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/base/pack-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
/// NodalValues in registers, where stores to u cannot be suspected of changing them.
struct Nodal {
  explicit Nodal(const NodalValues &values) : data(values.data()), stride(values.stride()) {}
  HWY_INLINE Pack operator[](std::size_t vertex) const { return splat(data[vertex * stride]); }

  const double *data;
  std::size_t stride;
};

Lanes combine(const NodalValues &nominal_values, const LaneVector &random, bool additive,
              const double *factors, LaneVector &coefficient)
{
  const Nodal nominal(nominal_values);
  Pack most = splat(0);
  for (std::size_t i = 0; i < random.size(); ++i) {
    const Pack value = splat(factors ? factors[i] : 1) *
                       (additive ? nominal[i] + load(random[i]) : nominal[i] * load(random[i]));
    store(value, coefficient[i]);
    most = max(most, value);
  }
  Lanes result{};
  store(most, result);
  return result;
}

void assemble(const LaneVector &diffusivity, EnsembleState &state, std::vector<double> &coupling)
{
  const Graph &graph = state.graph;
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
        store(weight, state.weights[edge++]);
      }
      row_sum = row_sum + abs(load(graph.links[l].edge.in(state.weights.data())));
    }
    most = max(most, row_sum * splat(graph.inverse_masses[i]));
    if ((i + 1) % block_size == 0 || i + 1 == graph.n_vertices()) {
      coupling[i / block_size] = largest(most);
      most = splat(0);
    }
  }
}

void multiply(const NodalValues &factor_values, LaneVector &values)
{
  const Nodal factor(factor_values);
  for (std::size_t i = 0; i < values.size(); ++i)
    store(factor[i] * load(values[i]), values[i]);
}

// Diffusion changes slowly, even when doses do not. So the guess carries over the diffusive inflow
// of the last stage, which follows from that stage's equation, and solves for the rest.
double predict(EnsembleState &state, const StageFactors &stage, const StageFactors &before,
               Index block)
{
  const Nodal survival(stage.survival), diagonal(stage.diagonal);
  const Nodal inverse_diagonal(stage.inverse_diagonal), last_diagonal(before.diagonal);
  const Pack length = splat(stage.length), extrapolation = splat(stage.extrapolation);
  const Pack ratio = splat(before.length > 0 ? stage.length / before.length : 0);
  const Pack has_history = splat(before.length > 0 ? 1 : 0);
  const Pack zero = splat(0), one = splat(1), two = splat(2);
  const Lanes *growth = state.growth.data();
  Lanes *solution = state.u.data(), *right_hand_side = state.right_hand_side.data();

  Pack most = zero;
  const Index last = std::min((block + 1) * block_size, state.graph.n_vertices());
  for (Index i = block * block_size; i < last; ++i) {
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
  Sweeper(EnsembleState &state, const StageFactors &stage)
      : diagonal(stage.diagonal), length(splat(stage.length)),
        inverse_masses(state.graph.inverse_masses.data()), weights(state.weights.data()),
        growth(state.growth.data()), right_hand_side(state.right_hand_side.data()),
        solution(state.u.data())
  {
  }

  /// The rows of a run have one length. Where that is a constant, the inner loop is unrolled.
  template <Index known_length>
  HWY_INLINE void update(const Graph::Run &run, const Graph::Link *link)
  {
    const Pack zero = splat(0), one = splat(1), two = splat(2);
    const Index n_links = known_length > 0 ? known_length : run.row_length;
    for (std::size_t i = run.first, last = run.last; i < last; ++i, link += n_links) {
      Pack weighted = zero, total = zero;
#pragma GCC unroll 8
      for (Index l = 0; l < n_links; ++l) {
        const Pack weight = load(link[l].edge.in(weights)),
                   other = load(link[l].neighbour.in(solution));
        weighted =
            known_length > 0 && l == 0 ? weight * other : add_product(weighted, weight, other);
        total = known_length > 0 && l == 0 ? weight : total + weight;
      }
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

  Nodal diagonal;
  Pack length, most = splat(0), overshoot = splat(0);
  const double *inverse_masses;
  const Lanes *weights, *growth, *right_hand_side;
  Lanes *solution;
};

SweepResult sweep(EnsembleState &state, const StageFactors &stage, Index block)
{
  const Graph &graph = state.graph;
  Sweeper sweeper(state, stage);
  for (Index r = graph.run_start[block]; r < graph.run_start[block + 1]; ++r) {
    const Graph::Run run = graph.runs[r];
    const Graph::Link *links = graph.links.data() + graph.link_start[run.first];
    if (run.row_length == 6)
      sweeper.update<6>(run, links);
    else if (run.row_length == 4)
      sweeper.update<4>(run, links);
    else if (run.row_length == 5)
      sweeper.update<5>(run, links);
    else if (run.row_length == 7)
      sweeper.update<7>(run, links);
    else
      sweeper.update<0>(run, links);
  }
  return {largest(sweeper.most), largest(sweeper.overshoot) > 0};
}

const Kernels *kernel_table()
{
  static const Kernels table = {combine, assemble, multiply, predict, sweep};
  return &table;
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(kernel_table);

const Kernels &Kernels::get()
{
  return *HWY_DYNAMIC_DISPATCH(kernel_table)();
}
} // namespace oncoqmc
#endif
