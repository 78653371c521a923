#pragma once

#include <oncoqmc/solver/engine.h>
#include <oncoqmc/solver/ensemble/graph.h>

namespace oncoqmc {
/// One pack's coefficients on the whole mesh.
struct EnsembleOperator {
  explicit EnsembleOperator(const Graph &graph)
      : graph(graph), weights(graph.n_edges()), growth(graph.n_vertices()),
        coupling(graph.n_blocks())
  {
  }

  const Graph &graph;
  LaneVector weights;           ///< Of the edges.
  LaneVector growth;            ///< kappa
  std::vector<double> coupling; ///< Each block's largest sum of |w_ij| / m_i.
};

struct EnsembleState {
  LaneVector u, right_hand_side;
};

/// A stage's numbers in the form in which the kernels use them.
struct StageFactors {
  StageFactors() = default;

  explicit StageFactors(const StageProblem &problem)
      : length(problem.length), extrapolation(problem.extrapolation), survival(problem.survival),
        diagonal(
            problem.rate.map([&](const Lanes &rate) { return Lanes::all(1) + length * rate; })),
        inverse_diagonal(diagonal.map([](const Lanes &value) { return Lanes::all(1) / value; }))
  {
  }

  double length = 0, extrapolation = 0;
  NodalLanes survival = everywhere(1);
  NodalLanes diagonal = everywhere(1), inverse_diagonal = everywhere(1); ///< 1 + length * rate
};

struct SweepResult {
  double change;     ///< The largest change of u.
  bool near_cut_off; ///< Whether u may have crossed 0 or 1, where g has a kink.
};

/// The loops over vertices, compiled for each instruction set. Those that take a block act on it.
struct Kernels {
  static const Kernels &get(Simd simd);

  /// Evaluates the coefficient, times `factors` unless that is null. Returns its maxima.
  Lanes (*combine)(const PackCoefficient &coefficient, const double *factors, LaneVector &values);

  /// Sets the edges' weights, and the couplings unless that is null.
  void (*assemble)(const Graph &graph, const LaneVector &diffusivity, LaneVector &weights,
                   double *coupling);

  void (*multiply)(const NodalLanes &factor, LaneVector &values, const VertexRanges &ranges);

  /// The sum of m_i factor_i u_i over the ranges.
  Lanes (*integrate)(const Graph &graph, const NodalLanes &factor, const LaneVector &u,
                     const VertexRanges &ranges);

  /// Sets the right-hand side and guesses u. Returns the largest size of either.
  double (*predict)(const EnsembleOperator &pack, EnsembleState &state, const StageFactors &stage,
                    const StageFactors &before, Index block);

  /// One Newton step at each vertex in turn.
  SweepResult (*sweep)(const EnsembleOperator &pack, EnsembleState &state,
                       const StageFactors &stage, Index block);
};
} // namespace oncoqmc
