#pragma once

#include <oncoqmc/solver/ensemble/kernels.h>

namespace oncoqmc {
/// The loops for the diffusion of one species, compiled for each instruction set. Each acts on a
/// block's vertices, or on the edges from those to higher ones.
struct DiffusionKernels {
  static const DiffusionKernels &get(Simd simd);

  void (*assemble)(const Graph &graph, const LaneVector &diffusivity, LaneVector &weights,
                   Index block);
  Coupling (*measure_coupling)(const Graph &graph, const LaneVector &weights, Index block);

  /// One Gauss-Seidel pass for x + length M^-1 K x = b. Returns the largest change, each lane's
  /// times its `unit`.
  double (*sweep)(const EnsembleOperator &pack, const Lanes &length, const LaneVector &b,
                  LaneVector &x, const Lanes &unit, Index block);

  /// Sets source = b - length M^-1 K u, with the `change` of the weights in K. Returns its largest
  /// size.
  Lanes (*start_tangent)(const Graph &graph, const LaneVector &change, const Lanes &length,
                         const LaneVector &u, const LaneVector &b, LaneVector &source, Index block);

  /// Sets the right-hand side to M^-1 derivatives, and guesses that the inflow stays as it was.
  /// Returns the largest size of that side.
  Lanes (*start_transpose)(const Graph &graph, const LaneVector &derivatives,
                           DiffusionUnknown &adjoint, Index block);

  /// Sets derivatives = M z, and adds -length (u_i - u_j) (z_i - z_j) to that by each weight.
  void (*finish_transpose)(const Graph &graph, const Lanes &length, const LaneVector &u,
                           const LaneVector &z, LaneVector &derivatives, LaneVector &by_weight,
                           Index block);

  /// Adds the transpose of assemble, and clears the derivatives by the weights.
  void (*disassemble)(const Graph &graph, LaneVector &by_weight, LaneVector &by_diffusivity,
                      Index block);
};

std::unique_ptr<DiffusionSolver> make_ensemble_diffusion(const Graphs &graphs, Simd simd,
                                                         double tolerance);
} // namespace oncoqmc
