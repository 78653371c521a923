#pragma once

#include <oncoqmc/solver/ensemble/graph.h>
#include <oncoqmc/solver/time_stepping.h>

namespace oncoqmc {
/// One pack of samples on the whole mesh.
struct EnsembleState {
  explicit EnsembleState(const Graph &graph)
      : graph(graph), weights(graph.n_edges()), growth(graph.n_vertices()), u(growth.size()),
        right_hand_side(growth.size())
  {
  }

  const Graph &graph;
  LaneVector weights; ///< Of the edges.
  LaneVector growth;  ///< kappa
  LaneVector u, right_hand_side;
};

/// A stage's numbers in the form in which the kernels use them.
struct StageFactors {
  double length = 0, extrapolation = 0;
  NodalValues survival{1};
  NodalValues diagonal{1}, inverse_diagonal{1}; ///< 1 + length * rate, and its inverse.
};

struct SweepResult {
  double change;     ///< The largest change of u.
  bool near_cut_off; ///< Whether u may have crossed 0 or 1, where g has a kink.
};

/// The loops over vertices, compiled for each instruction set. Those that take a block act on it.
struct Kernels {
  /// The fastest that the processor and the user allow.
  static const Kernels &get();

  /// coefficient = factor * (nominal + or * random), where `factors` may be null. Returns its
  /// maxima.
  Lanes (*combine)(const NodalValues &nominal, const LaneVector &random, bool additive,
                   const double *factors, LaneVector &coefficient);

  /// Sets the edges' weights. Also gives each block's largest sum of |w_ij| / m_i.
  void (*assemble)(const LaneVector &diffusivity, EnsembleState &state,
                   std::vector<double> &coupling);

  void (*multiply)(const NodalValues &factor, LaneVector &values);

  /// Sets the right-hand side and guesses u. Returns the largest size of either.
  double (*predict)(EnsembleState &state, const StageFactors &stage, const StageFactors &before,
                    Index block);

  /// One Newton step at each vertex in turn.
  SweepResult (*sweep)(EnsembleState &state, const StageFactors &stage, Index block);
};

/// Newton's method with Jacobi-preconditioned conjugate gradients, until the residual is within
/// `target`. Returns the lane of a sample that did not get there. Counts its `iterations`.
std::optional<unsigned> solve_by_newton_cg(EnsembleState &state, const StageFactors &stage,
                                           double target, std::array<LaneVector, 5> &scratch,
                                           std::uint64_t &iterations);
} // namespace oncoqmc
