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
      if (graph.links[l].edge == edge) {
        Pack weight = splat(0);
        for (Index s = graph.share_start[edge]; s < graph.share_start[edge + 1]; ++s)
          weight =
              add_product(weight, splat(graph.share[s]), load(diffusivity[graph.share_vertex[s]]));
        store(weight, state.weights[edge++]);
      }
      row_sum = row_sum + abs(load(state.weights[graph.links[l].edge]));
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

SweepResult sweep(EnsembleState &state, const StageFactors &stage, Index block)
{
  const Nodal diagonal(stage.diagonal);
  const Pack length = splat(stage.length), zero = splat(0), one = splat(1), two = splat(2);
  const Index *link_start = state.graph.link_start.data();
  const Graph::Link *links = state.graph.links.data();
  const double *inverse_masses = state.graph.inverse_masses.data();
  const Lanes *weights = state.weights.data(), *growth = state.growth.data();
  const Lanes *right_hand_side = state.right_hand_side.data();
  Lanes *solution = state.u.data();

  Pack most = zero, overshoot = zero;
  const Index last = std::min((block + 1) * block_size, state.graph.n_vertices());
  for (Index i = block * block_size; i < last; ++i) {
    Pack weighted = zero, total = zero;
    for (const auto *link = links + link_start[i], *end = links + link_start[i + 1]; link != end;
         ++link) {
      const Pack weight = load(weights[link->edge]);
      weighted = add_product(weighted, weight, load(solution[link->neighbour]));
      total = total + weight;
    }
    const Pack u = load(solution[i]), k = length * load(growth[i]);
    const Pack scale = length * splat(inverse_masses[i]);
    const Pack linear = add_product(diagonal[i], scale, total);
    const Pack logistic = subtract_product(u, u, u), active_k = where_at_least(logistic, zero, k);
    const Pack residual = add_product(
        subtract_product(add_product(load(right_hand_side[i]), active_k, logistic), linear, u),
        scale, weighted);
    const Pack change =
        residual / subtract_product(linear, active_k, subtract_product(one, two, u));
    store(u + change, solution[i]);
    most = max(most, abs(change));
    overshoot = max(overshoot, abs(change) - abs(logistic));
  }
  return {largest(most), largest(overshoot) > 0};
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
