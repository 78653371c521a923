#include <oncoqmc/solver/ensemble/diffusion_kernels.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/ensemble/diffusion_kernels.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/solver/ensemble/kernel_tools-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE::diffusion {
void assemble(const Graph &graph, const LaneVector &diffusivity, LaneVector &weights, Index block)
{
  for (Index edge = graph.first_edge[block]; edge < graph.first_edge[block + 1]; ++edge) {
    Pack weight = splat(0);
    for (Index s = graph.share_start[edge]; s < graph.share_start[edge + 1]; ++s)
      weight = add_product(weight, splat(graph.share[s]), load(diffusivity[graph.share_vertex[s]]));
    store(weight, weights[edge]);
  }
}

Coupling measure_coupling(const Graph &graph, const LaneVector &weights, Index block)
{
  Pack most_inner = splat(0), most_outer = splat(0);
  const auto [first, last] = graph.vertices_of(block);
  for (Index i = first; i < last; ++i) {
    Pack inner = splat(0), all = splat(0);
    for (Index l = graph.link_start[i]; l < graph.link_start[i + 1]; ++l) {
      const Pack size = abs(load(graph.links[l].edge.in(weights.data())));
      const bool is_inner = graph.links[l].neighbour.index() / block_size == block;
      inner = add_product(inner, splat(is_inner ? 1 : 0), size);
      all = all + size;
    }
    most_inner = max(most_inner, inner * graph.inverse_masses[i]);
    most_outer = max(most_outer, (all - inner) * graph.inverse_masses[i]);
  }
  return {largest(most_inner), largest(most_outer)};
}

/// x_i = (b_i + tau / m sum w_ij x_j) / (1 + tau / m sum w_ij).
struct Sweeper {
  template <Index known_length>
  HWY_INLINE void update(const Graph::Run &run, const Graph::Link *link)
  {
    const Index n_links = known_length > 0 ? known_length : run.row_length;
    for (std::size_t i = run.first, last = run.last; i < last; ++i, link += n_links) {
      Pack weighted, total;
      sum_links<known_length>(link, n_links, weights, x, weighted, total);
      const Pack scale = length * inverse_masses[i];
      const Pack value =
          add_product(load(b[i]), scale, weighted) / add_product(splat(1), scale, total);
      largest_change = max(largest_change, abs(value - load(x[i])));
      store(value, x[i]);
    }
  }

  Pack length, largest_change;
  const double *inverse_masses;
  const Lanes *weights, *b;
  Lanes *x;
};

double sweep(const EnsembleOperator &pack, const Lanes &length, const LaneVector &b, LaneVector &x,
             const Lanes &unit, Index block)
{
  Sweeper sweeper = {load(length),        splat(0), pack.graph->inverse_masses.data(),
                     pack.weights.data(), b.data(), x.data()};
  for_each_run(*pack.graph, block, sweeper);
  return largest(sweeper.largest_change * load(unit));
}

Lanes start_tangent(const Graph &graph, const LaneVector &change, const Lanes &length,
                    const LaneVector &u, const LaneVector &b, LaneVector &source, Index block)
{
  Pack size = splat(0);
  const auto [first, last] = graph.vertices_of(block);
  for (Index i = first; i < last; ++i) {
    const Pack value = subtract_product(load(b[i]), load(length) * graph.inverse_masses[i],
                                        outflow(graph, change, u, i));
    store(value, source[i]);
    size = max(size, abs(value));
  }
  return to_lanes(size);
}

Lanes start_transpose(const Graph &graph, const LaneVector &derivatives, DiffusionUnknown &adjoint,
                      Index block)
{
  Pack size = splat(0);
  Lanes *z = adjoint.values.data(), *b = adjoint.right_hand_side.data();
  const auto [first, last] = graph.vertices_of(block);
  for (Index i = first; i < last; ++i) {
    const Pack source = load(derivatives[i]) * graph.inverse_masses[i];
    store(source + (load(z[i]) - load(b[i])), z[i]);
    store(source, b[i]);
    size = max(size, abs(source));
  }
  return to_lanes(size);
}

void finish_transpose(const Graph &graph, const Lanes &length, const LaneVector &u,
                      const LaneVector &z, LaneVector &derivatives, LaneVector &by_weight,
                      Index block)
{
  const auto [first, last] = graph.vertices_of(block);
  for (Index i = first; i < last; ++i)
    store(graph.masses[i] * load(z[i]), derivatives[i]);
  for (Index e = graph.first_edge[block]; e < graph.first_edge[block + 1]; ++e) {
    const auto [low, high] = graph.edges[e];
    const Pack flow = load(length) * (load(low.in(u.data())) - load(high.in(u.data())));
    store(subtract_product(load(by_weight[e]), flow,
                           load(low.in(z.data())) - load(high.in(z.data()))),
          by_weight[e]);
  }
}

void disassemble(const Graph &graph, LaneVector &by_weight, LaneVector &by_diffusivity, Index block)
{
  for (Index edge = graph.first_edge[block]; edge < graph.first_edge[block + 1]; ++edge) {
    const Pack derivative = load(by_weight[edge]);
    if (lanes_at_least(splat(0), abs(derivative)) == 0xFF)
      continue;
    store(splat(0), by_weight[edge]);
    for (Index s = graph.share_start[edge]; s < graph.share_start[edge + 1]; ++s) {
      Lanes &sum = by_diffusivity[graph.share_vertex[s]];
      store(add_product(load(sum), splat(graph.share[s]), derivative), sum);
    }
  }
}
} // namespace oncoqmc::HWY_NAMESPACE::diffusion

namespace oncoqmc::HWY_NAMESPACE {
const DiffusionKernels *diffusion_kernel_table()
{
  static const DiffusionKernels table = {diffusion::assemble,        diffusion::measure_coupling,
                                         diffusion::sweep,           diffusion::start_tangent,
                                         diffusion::start_transpose, diffusion::finish_transpose,
                                         diffusion::disassemble};
  return &table;
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(diffusion_kernel_table);

const DiffusionKernels &DiffusionKernels::get(Simd simd)
{
  return *simd.pick(HWY_DISPATCH_TABLE(diffusion_kernel_table))();
}
} // namespace oncoqmc
#endif
