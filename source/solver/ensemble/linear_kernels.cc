#include <oncoqmc/solver/ensemble/linear_kernels.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/ensemble/linear_kernels.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/solver/ensemble/kernel_tools-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
/// `source_at(i, g(u))` gives a vertex's source. As in the forward stage, the guess carries over
/// the last stage's diffusive inflow, which grows and dies like x itself.
template <typename Function>
HWY_INLINE Lanes start_block(const EnsembleOperator &pack, LinearState &state,
                             const StageFactors &stage, double ratio, Index block,
                             const Function &source_at)
{
  const NodalPacks survival(stage.survival), diagonal(stage.diagonal);
  const Pack length = splat(stage.length), ratio_of_lengths = splat(ratio);
  const Lanes *states = state.u.data(), *growth = pack.growth.data();
  Lanes *locals = state.local.data(), *sources = state.source.data(), *x = state.x.data();
  Pack largest_source = splat(0);
  const auto [first, last] = pack.graph->vertices_of(block);
  for (std::size_t i = first; i < last; ++i) {
    const Pack u = load(states[i]);
    const Pack tau_kappa = GrowthLaw::unless_cut_off(u, length * load(growth[i]));
    const Pack local = subtract_product(diagonal[i], tau_kappa, GrowthLaw::slope_of_formula(u));
    const Pack source = source_at(i, GrowthLaw::value(u));
    const Pack last_inflow =
        ratio_of_lengths * survival[i] * (load(locals[i]) * load(x[i]) - load(sources[i]));
    const Pack inverse = 1 / local;
    store(add_product(source, last_inflow, inverse) * inverse, x[i]);
    store(local, locals[i]);
    store(source, sources[i]);
    largest_source = max(largest_source, abs(source));
  }
  return to_lanes(largest_source);
}

// The source is the change of b + tau (kappa g(u) - f u - M^-1 K u), with u held fixed.
Lanes start_tangent(const EnsembleOperator &pack, LinearState &state, const StageFactors &stage,
                    const NodalLanes &rate_change, double ratio, Index block)
{
  const NodalPacks survival(stage.survival), more_deaths(rate_change);
  return start_block(pack, state, stage, ratio, block, [&](Index i, const Pack &g) HWY_ATTR {
    const Pack x = load(state.x[i]);
    const Pack b =
        survival[i] * add_product(x, splat(stage.extrapolation), x - load(state.carried[i]));
    store(b, state.carried[i]);
    const Pack reaction = load(state.growth[i]) * g - more_deaths[i] * load(state.u[i]);
    const Pack diffusion =
        splat(pack.graph->inverse_masses[i]) * outflow(*pack.graph, state.weights, state.u, i);
    return add_product(b, splat(stage.length), reaction - diffusion);
  });
}

// The stage's matrix is symmetric only when multiplied by M, so the source is divided by the mass.
Lanes start_adjoint(const EnsembleOperator &pack, LinearState &state, const StageFactors &stage,
                    double ratio, Index block)
{
  const NodalPacks survival(stage.survival);
  const double *inverse_masses = pack.graph->inverse_masses.data();
  const Lanes *adjoint = state.carried.data();
  return start_block(pack, state, stage, ratio, block,
                     [&](std::size_t i, const Pack & /*g*/) HWY_ATTR {
                       return splat(inverse_masses[i]) * survival[i] * load(adjoint[i]);
                     });
}

/// Gauss-Seidel: x_i = (source + tau / m sum w_ij x_j) / (local + tau / m sum w_ij).
struct LinearSweeper {
  template <Index known_length>
  HWY_INLINE void update(const Graph::Run &run, const Graph::Link *link)
  {
    const Index n_links = known_length > 0 ? known_length : run.row_length;
    for (std::size_t i = run.first, last = run.last; i < last; ++i, link += n_links) {
      Pack weighted, total;
      sum_links<known_length>(link, n_links, weights, x, weighted, total);
      const Pack scale = splat(length * inverse_masses[i]);
      const Pack value =
          add_product(load(source[i]), scale, weighted) / add_product(load(local[i]), scale, total);
      most = max(most, abs(value - load(x[i])));
      store(value, x[i]);
    }
  }

  Pack most;
  double length;
  const double *inverse_masses;
  const Lanes *weights, *local, *source;
  Lanes *x;
};

double sweep_linear(const EnsembleOperator &pack, LinearState &state, double length,
                    const Lanes &unit, Index block)
{
  LinearSweeper sweeper{splat(0),
                        length,
                        pack.graph->inverse_masses.data(),
                        pack.weights.data(),
                        state.local.data(),
                        state.source.data(),
                        state.x.data()};
  for_each_run(*pack.graph, block, sweeper);
  return largest(sweeper.most * load(unit));
}

// With the stage's solution x, the derivative by kappa_i is tau m x_i g(u_i), that by f_i is
// -tau m x_i u_i, and that by an edge's weight is -tau (u_i - u_j) (x_i - x_j).
void finish_adjoint(const Graph &graph, LinearState &state, const StageFactors &stage, double kept,
                    LaneVector *by_rate, Index block)
{
  const Pack length = splat(stage.length), passed = splat(1 + stage.extrapolation),
             held = splat(kept);
  const Lanes *states = state.u.data(), *adjoints = state.x.data(), *sources = state.source.data();
  const Graph::Edge *edges = graph.edges.begin();
  Lanes *by_weight = state.weights.data(), *by_growth = state.growth.data(),
        *carried = state.carried.data();
  const auto [first, last] = graph.vertices_of(block);
  for (std::size_t i = first; i < last; ++i) {
    const Pack u = load(states[i]), x = load(adjoints[i]), mass = splat(graph.masses[i]),
               load_on_vertex = length * mass * x;
    store(add_product(load(by_growth[i]), load_on_vertex, GrowthLaw::value(u)), by_growth[i]);
    store(mass * subtract_product(passed * x, held, load(sources[i])), carried[i]);
    if (by_rate)
      store(subtract_product(splat(0), load_on_vertex, u), (*by_rate)[i]);
  }
  for (std::size_t e = graph.first_edge[block], end = graph.first_edge[block + 1]; e < end; ++e) {
    const auto [low, high] = edges[e];
    const Pack flow = length * (load(low.in(states)) - load(high.in(states)));
    store(subtract_product(load(by_weight[e]), flow,
                           load(low.in(adjoints)) - load(high.in(adjoints))),
          by_weight[e]);
  }
}

const LinearKernels *linear_kernel_table()
{
  static const LinearKernels table = {start_tangent, start_adjoint, sweep_linear, finish_adjoint};
  return &table;
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(linear_kernel_table);

const LinearKernels &LinearKernels::get(Simd simd)
{
  return *simd.pick(HWY_DISPATCH_TABLE(linear_kernel_table))();
}
} // namespace oncoqmc
#endif
