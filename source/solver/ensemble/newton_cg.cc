#include <oncoqmc/solver/ensemble/kernels.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/ensemble/newton_cg.cc"
#include <hwy/foreach_target.h>
// The kernel header must follow the one above.
#include <oncoqmc/base/pack-inl.h>

HWY_BEFORE_NAMESPACE();
namespace oncoqmc::HWY_NAMESPACE {
/// Each lane runs its own iteration. The Jacobian m (diagonal - length kappa g') + length K is
/// symmetric, and positive definite because length kappa < 1.
struct NewtonCg {
  /// length (K x)_i, from differences, which keeps its digits when K is large.
  HWY_INLINE Pack outflow(const LaneVector &x, Index i) const
  {
    const Pack own = load(x[i]);
    Pack sum = splat(0);
    for (Index l = graph.link_start[i]; l < graph.link_start[i + 1]; ++l)
      sum = add_product(sum, load(graph.links[l].edge.in(state.weights.data())),
                        own - load(graph.links[l].neighbour.in(x.data())));
    return splat(stage.length) * sum;
  }

  /// Sets the residual, the Jacobian and its preconditioner. Returns the residual in units of u.
  Pack linearize()
  {
    const Pack zero = splat(0), length = splat(stage.length);
    Pack size = zero, invalid = zero;
    for (Index i = 0; i < graph.n_vertices(); ++i) {
      const Pack u = load(state.u[i]), mass = splat(graph.masses[i]),
                 diagonal = splat(stage.diagonal[i]);
      const Pack logistic = subtract_product(u, u, u);
      const Pack k = where_at_least(logistic, zero, length * load(state.growth[i]));
      const Pack r = mass * (load(state.right_hand_side[i]) + k * logistic - diagonal * u) -
                     outflow(state.u, i);
      const Pack local = mass * (diagonal - k * (splat(1) - splat(2) * u));
      Pack total = zero;
      for (Index l = graph.link_start[i]; l < graph.link_start[i + 1]; ++l)
        total = total + load(graph.links[l].edge.in(state.weights.data()));
      store(r, residual[i]);
      store(local, reaction[i]);
      store(splat(1) / add_product(local, length, total), preconditioner[i]);
      size = max(size, abs(r) * splat(graph.inverse_masses[i]));
      invalid = add_product(invalid, zero, r); // max() may drop a NaN; this keeps it.
    }
    return size + invalid;
  }

  /// Adds the Newton update to u, solving until its residual is within `target`. Returns a bound
  /// on the update's size, or infinity if the iteration did not get there.
  Pack update(const Pack &target, std::uint64_t &iterations)
  {
    // A lane that has converged divides 0 by this.
    const Pack tiny = splat(1e-300), zero = splat(0);
    Pack energy = zero, moved = zero;
    for (Index i = 0; i < graph.n_vertices(); ++i) {
      store(load(preconditioner[i]) * load(residual[i]), direction[i]);
      energy = add_product(energy, load(direction[i]), load(residual[i]));
    }
    for (unsigned left = 20000; left > 0; --left) {
      ++iterations;
      Pack curvature = zero;
      for (Index i = 0; i < graph.n_vertices(); ++i) {
        store(add_product(outflow(direction, i), load(reaction[i]), load(direction[i])), image[i]);
        curvature = add_product(curvature, load(direction[i]), load(image[i]));
      }
      const Pack step = energy / max(curvature, tiny);
      Pack new_energy = zero, size = zero, longest = zero;
      for (Index i = 0; i < graph.n_vertices(); ++i) {
        store(add_product(load(state.u[i]), step, load(direction[i])), state.u[i]);
        const Pack r = subtract_product(load(residual[i]), step, load(image[i]));
        store(r, residual[i]);
        new_energy = add_product(new_energy, r * r, load(preconditioner[i]));
        size = max(size, abs(r) * splat(graph.inverse_masses[i]));
        longest = max(longest, abs(load(direction[i])));
      }
      moved = add_product(moved, step, longest);
      if (lanes_at_least(target, size) == 0xFF)
        return moved;
      if (lanes_at_least(new_energy, zero) != 0xFF)
        break;
      const Pack memory = new_energy / max(energy, tiny);
      energy = new_energy;
      for (Index i = 0; i < graph.n_vertices(); ++i)
        store(add_product(load(preconditioner[i]) * load(residual[i]), memory, load(direction[i])),
              direction[i]);
    }
    return splat(HUGE_VAL);
  }

  EnsembleState &state;
  const Graph &graph;
  const StageFactors &stage;
  LaneVector &residual, &reaction, &preconditioner, &direction, &image;
};

/// Returns the lanes that converged, one bit each.
unsigned newton_cg(EnsembleState &state, const StageFactors &stage, double target,
                   std::array<LaneVector, 5> &scratch, std::uint64_t &iterations)
{
  NewtonCg solver{state,      state.graph, stage,      scratch[0],
                  scratch[1], scratch[2],  scratch[3], scratch[4]};
  const Pack goal = splat(target);
  unsigned converged = 0;
  for (unsigned left = 40; left > 0; --left) {
    const Pack size = solver.linearize();
    if (const unsigned finite = lanes_at_least(splat(1e140), size); finite != 0xFF)
      return finite;
    converged |= lanes_at_least(goal, size);
    if (converged == 0xFF)
      break;
    // On very stiff input round-off keeps the residual up, but the update still gets small.
    converged |= lanes_at_least(
        splat(10) * goal, solver.update(max(splat(0.5) * goal, splat(1e-6) * size), iterations));
  }
  return converged;
}
} // namespace oncoqmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace oncoqmc {
HWY_EXPORT(newton_cg);

std::optional<unsigned> solve_by_newton_cg(EnsembleState &state, const StageFactors &stage,
                                           double target, std::array<LaneVector, 5> &scratch,
                                           std::uint64_t &iterations)
{
  for (LaneVector &vector : scratch)
    vector.resize(state.u.size());
  const unsigned converged =
      HWY_DYNAMIC_DISPATCH(newton_cg)(state, stage, target, scratch, iterations);
  return converged == 0xFF ? std::nullopt : std::optional<unsigned>(__builtin_ctz(~converged));
}
} // namespace oncoqmc
#endif
