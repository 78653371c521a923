#include <oncoqmc/solver/distributed/distributed_engine.h>

namespace oncoqmc {
/// The distributed engine without growth or death, which leaves (M + tau K) x = M b. It works on
/// all vertices, and takes what its lanes have in common from the first.
template <int dim>
class DistributedDiffusion : public DiffusionSolver {
public:
  DistributedDiffusion(const DistributedDiscretization<dim> &discretization, double tolerance,
                       bool follows_tissues)
      : discretization(discretization), engine(discretization, tolerance, follows_tissues),
        diffusivity_terms(engine.diffusivity)
  {
  }

  void set_diffusivity(const LaneVector &nodal, unsigned n_surgeries, const BlockSet &) override
  {
    engine.set_remnant(n_surgeries);
    engine.amg_scale = 0; // A sample must not depend on the one before.
    discretization.to_dofs(nodal, engine.diffusivity);
    engine.assemble_stiffness_matrix();
  }

  void add_neighbours(Index, BlockSet &) const override {}

  LaneSet solve(const DiffusionStage &stage, const BlockSizes &, DiffusionUnknown &x,
                BlockSet &) override
  {
    return solve_for(stage, to_dofs(x.right_hand_side), x.values);
  }

  void start_derivative() override { clear_diffusivity_terms(); }

  void set_diffusivity_change(const LaneVector &nodal, const BlockSet &) override
  {
    discretization.to_dofs(nodal, diffusivity_terms);
  }

  LaneSet solve_tangent(const DiffusionStage &stage, const LaneVector &solution,
                        DiffusionUnknown &change, const BlockSet &) override
  {
    const DofVector u = to_dofs(solution);
    DofVector b = discretization.owned_vector();
    for (unsigned layer = 0; layer < diffusivity_terms.size(); ++layer)
      b += engine.diffusion_term(u, diffusivity_terms[layer], Role::diffusivity, layer);
    divide_by_masses(b);
    b.sadd(-stage.length, 1, to_dofs(change.right_hand_side));
    return solve_for(stage, b, change.values);
  }

  LaneSet solve_transpose(const DiffusionStage &stage, const LaneVector &solution,
                          LaneVector &derivatives, const BlockSet &) override
  {
    DofVector b = discretization.owned_vector();
    discretization.add_up_shares(derivatives, b);
    divide_by_masses(b);
    const LaneSet failed = solve_for(stage, b, derivatives);
    DofVector z = engine.solution;
    const DofVector u = to_dofs(solution);
    for (unsigned layer = 0; layer < diffusivity_terms.size(); ++layer)
      diffusivity_terms[layer].add(-stage.length,
                                   engine.diffusion_term(u, z, Role::test_function, layer));
    z.scale(engine.remnant->lumped_masses);
    discretization.to_nodal(z, derivatives);
    return failed;
  }

  void take_derivatives(LaneVector &by_diffusivity, const BlockSet &) override
  {
    discretization.to_nodal(diffusivity_terms, by_diffusivity);
    clear_diffusivity_terms();
  }

  double n_iterations() const override { return engine.n_cg_steps; }

private:
  using Role = typename DistributedEngine<dim>::Role;

  void clear_diffusivity_terms()
  {
    std::fill(diffusivity_terms.begin(), diffusivity_terms.end(), 0.0);
  }

  DofVector to_dofs(const LaneVector &nodal) const
  {
    DofVector owned = discretization.owned_vector();
    discretization.to_dofs(nodal, owned);
    return owned;
  }

  void divide_by_masses(DofVector &vector) const
  {
    std::transform(vector.begin(), vector.end(), engine.remnant->lumped_masses.begin(),
                   vector.begin(), std::divides());
  }

  LaneSet solve_for(const DiffusionStage &stage, const DofVector &b, LaneVector &x)
  {
    engine.solution = engine.stage_rhs = b;
    const StageProblem problem = {{0, stage.length, 0}, 1, stage.amplification};
    const bool converged =
        engine.solve_by_newton(problem) == DistributedEngine<dim>::Outcome::converged;
    x = engine.state(0);
    return converged ? LaneSet() : ~LaneSet();
  }

  const DistributedDiscretization<dim> &discretization;
  DistributedEngine<dim> engine;
  DofLayers diffusivity_terms; ///< Its change, or the derivatives by it.
};

template <int dim>
std::unique_ptr<DiffusionSolver>
make_distributed_diffusion(const DistributedDiscretization<dim> &discretization, double tolerance,
                           bool follows_tissues)
{
  return std::make_unique<DistributedDiffusion<dim>>(discretization, tolerance, follows_tissues);
}

template std::unique_ptr<DiffusionSolver>
make_distributed_diffusion(const DistributedDiscretization<2> &, double, bool);
template std::unique_ptr<DiffusionSolver>
make_distributed_diffusion(const DistributedDiscretization<3> &, double, bool);
} // namespace oncoqmc
