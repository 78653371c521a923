#pragma once

#include <oncoqmc/solver/engine.h>
#include <oncoqmc/solver/ensemble/graph.h>
#include <oncoqmc/solver/ensemble/wide_lanes.h>

namespace oncoqmc {
/// The largest sums of |w_ij| / m_i in a block: over the neighbours j within it, and beyond it.
struct Coupling {
  double inner = 0, outer = 0;
};

/// The samples' coefficients on the whole mesh.
template <typename L>
struct OperatorOf {
  explicit OperatorOf(const Graph &graph)
      : graph(&graph), weights(graph.n_edges()), growth(graph.n_vertices()),
        coupling(graph.n_blocks())
  {
  }

  const Graph *graph;             ///< Of the tissue that is left.
  VectorOf<L> weights;            ///< Of the edges.
  VectorOf<L> growth;             ///< kappa
  std::vector<Coupling> coupling; ///< For each block.
};

template <typename L>
struct StateOf {
  VectorOf<L> u, right_hand_side;
  VectorOf<L> guessed_inflow; ///< What the predictor expected of this stage. It may be empty.
  VectorOf<L> integrals;      ///< Of u over each block, when that was last swept.
};

/// A stage's numbers in the form in which the kernels use them.
template <typename L>
struct FactorsOf {
  double length = 0, extrapolation = 0;
  Nodal<L> survival = Nodal<L>(L::all(1));
  Nodal<L> diagonal = survival, inverse_diagonal = survival; ///< 1 + length * rate
  bool has_guessed_inflow = false; ///< Whether the state holds one for this stage.
};

using EnsembleOperator = OperatorOf<Lanes>;
using EnsembleState = StateOf<Lanes>;
using StageFactors = FactorsOf<Lanes>;

inline StageFactors factors_of(const Stage &stage, const Losses &losses)
{
  NodalLanes diagonal =
      losses.rate.map([&](const Lanes &rate) { return Lanes::all(1) + stage.length * rate; });
  NodalLanes inverse = diagonal.map([](const Lanes &value) { return Lanes::all(1) / value; });
  return {stage.length, stage.extrapolation, losses.survival, std::move(diagonal),
          std::move(inverse)};
}

struct SweepResult {
  double change;     ///< The largest change of u.
  bool near_cut_off; ///< Whether u may have crossed a point where g is cut off.
};

/// The loops over vertices, compiled for each instruction set. Those that take a block act on it.
template <typename L>
struct Kernels {
  static const Kernels &get(Simd simd);

  /// Evaluates the coefficient into one half. Unless `shares` is null, that is the sum over the
  /// layers, each times its shares. Returns the maxima.
  Lanes (*combine)(const PackCoefficient &coefficient, const double *shares, L *values,
                   unsigned half);

  /// Sets the edges' weights, and the couplings unless that is null.
  void (*assemble)(const Graph &graph, const VectorOf<L> &diffusivity, VectorOf<L> &weights,
                   Coupling *coupling);

  void (*multiply)(const Nodal<L> &factor, VectorOf<L> &values, const VertexRanges &ranges);

  /// The sum of m_i factor_i u_i over the ranges.
  L(*integrate)
  (const Graph &graph, const Nodal<L> &factor, const VectorOf<L> &u, const VertexRanges &ranges);

  /// Copies one half, within the ranges.
  void (*extract)(const VectorOf<L> &values, unsigned half, const VertexRanges &ranges,
                  LaneVector &result);

  /// Sets the right-hand side and guesses u. Returns the largest size of either.
  double (*predict)(const OperatorOf<L> &pack, StateOf<L> &state, const FactorsOf<L> &stage,
                    const FactorsOf<L> &before, Index block);

  /// One Newton step at each vertex in turn.
  SweepResult (*sweep)(const OperatorOf<L> &pack, StateOf<L> &state, const FactorsOf<L> &stage,
                       Index block);
};

template <>
const Kernels<Lanes> &Kernels<Lanes>::get(Simd simd);
template <>
const Kernels<WideLanes> &Kernels<WideLanes>::get(Simd simd);
} // namespace oncoqmc
