#pragma once

#include <oncoqmc/solver/ensemble/newton_cg.h>
#include <oncoqmc/solver/ensemble/swept_samples.h>

namespace oncoqmc {
/// Solves a pack of samples at once, one in each SIMD lane, so that the mesh's indices are read
/// once for all of them. Sweeps serve while the stages are diagonally dominant, as they are at the
/// usual steps; a pack that proves stiff goes on with Newton and conjugate gradients.
class EnsembleEngine : public Engine {
public:
  EnsembleEngine(const Graphs &graphs, Simd simd, double tolerance)
      : simd(simd), samples(graphs, simd, tolerance), stiff_solver(samples.coefficients, simd)
  {
  }

  void set_state(const NodalValues &values) override { samples.set_state(values); }
  void set_state(const NodalLanes &values) override { samples.set_state(values, 0); }
  void set_remnant(unsigned n_surgeries) override { samples.set_remnant(n_surgeries); }
  void set_diffusion(const PackCoefficient &coefficient) override;
  Lanes set_proliferation(const PackCoefficient &coefficient) override;
  LaneSet solve(const StageProblem &problem) override;
  void multiply_state(const NodalLanes &factor) override { samples.multiply_state(factor); }
  const LaneVector &state() override { return samples.now.u; }
  Lanes integrate(const NodalLanes &factor) override { return samples.integrate(factor); }
  std::any save() const override { return samples.now; }
  void restore(const std::any &saved) override;
  LinearEngine &linearized() override;
  std::string effort() const override;

private:
  friend class LinearEnsemble;

  Simd simd;
  SweptSamples<Lanes> samples;
  StiffSolver stiff_solver;
  std::unique_ptr<LinearEngine> linear;
};

std::unique_ptr<LinearEngine> make_linear_ensemble(EnsembleEngine &engine);

/// The halves of one set of WideLanes.
EnginePair make_single_precision_pair(const Graphs &graphs, Simd simd, double tolerance);
} // namespace oncoqmc
