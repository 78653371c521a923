#pragma once

#include <oncoqmc/solver/distributed/distributed_discretization.h>
#include <oncoqmc/solver/growth_law.h>

#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/base/timer.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <sstream>

namespace oncoqmc {
/// Solves one sample at a time on all ranks of a group. For each stage of length tau, with the
/// right-hand side b and the death rate f, it finds u such that for all test functions phi
///
///     (u - b + tau f u - tau kappa g(u), phi) + tau (a grad u, grad phi) = 0.
///
/// It is laid out like deal.II's step-40, with Newton's method around it as in step-15. The
/// Jacobian is R + tau K. The stiffness matrix K changes only with a, so it is assembled apart. The
/// reaction matrix R comes from the first product: it is diagonal with the lumped mass.
///
/// Of the packs and lanes in the interface of an Engine, it has only the first.
template <int dim>
class DistributedEngine : public Engine {
public:
  /// Unless it `follows_tissues`, diffusion has neither their factors nor the tensor.
  DistributedEngine(const DistributedDiscretization<dim> &discretization, double tolerance,
                    bool follows_tissues = true);

  void set_state(const NodalValues &u) override
  {
    set_state(PerPack<NodalLanes>{u.map(Lanes::all)});
  }
  void set_state(const PerPack<NodalLanes> &values) override;
  void set_remnant(unsigned n_surgeries) override;
  void set_diffusion(const PerPack<PackCoefficient> &coefficient) override;
  Lanes set_proliferation(const PerPack<PackCoefficient> &coefficient) override;
  LaneSet solve(const StageProblem &problem, const PerPack<Losses> &losses) override;
  void multiply_state(const PerPack<NodalLanes> &factor) override;
  const LaneVector &state(unsigned pack) override;
  PerPack<Lanes> integrate(const PerPack<NodalLanes> &factor) override;
  std::any save() const override;
  void restore(const std::any &saved) override;
  LinearEngine &linearized() override;
  std::string effort() const override;

private:
  template <int>
  friend class LinearDistributed;
  template <int>
  friend class DistributedDiffusion;

  using Matrix = dealii::TrilinosWrappers::SparseMatrix;
  using Rule = typename DistributedDiscretization<dim>::Rule;

  enum class Outcome { converged, failed };

  void setup_system();
  void assemble_stiffness_matrix();

  /// Sets the Jacobian at `u`, and `system_rhs` to the residual there.
  void assemble_system(const DofVector &u, double length);
  void assemble_lumped_reaction(const DofVector &u, double length);
  void assemble_consistent_reaction(const DofVector &u, double length);

  // Only derivatives need the next two, so they are in linear_distributed.cc.

  /// Adds up `on_cell(cell, fe_values, cell_rhs)` over the cells.
  using OnCell = std::function<void(const typename dealii::DoFHandler<dim>::active_cell_iterator &,
                                    const dealii::FEValues<dim> &, dealii::Vector<double> &)>;
  DofVector assemble_vector(Rule rule, dealii::UpdateFlags flags, const OnCell &on_cell) const;

  /// (a grad u, grad v) in a layer's cells, with `c` in the given role and each phi_i in the other.
  enum class Role { diffusivity, test_function };
  DofVector diffusion_term(const DofVector &u, const DofVector &c, Role role, unsigned layer) const;

  template <typename Iterator>
  unsigned diffusion_layer(const Iterator &cell) const
  {
    return follows_tissues ? discretization.layer(diffusion_input, cell) : 0;
  }

  template <typename Iterator>
  dealii::Tensor<2, dim> diffusion_factor(const Iterator &cell) const
  {
    return follows_tissues ? discretization.diffusion_factor(cell)
                           : dealii::Tensor<2, dim>(dealii::unit_symmetric_tensor<dim>());
  }

  /// Solves Jacobian * newton_update = system_rhs.
  Outcome solve(double length, double reduction);
  Outcome solve_by_newton(const StageProblem &problem);
  void setup_preconditioner(double length);

  /// The largest entry of `system_rhs` in units of u; infinite if any is not a number.
  double residual_size() const;

  const DistributedDiscretization<dim> &discretization;
  const dealii::DoFHandler<dim> &dof_handler;
  const MPI_Comm mpi_communicator;
  const double tolerance;
  const RemnantDofs *remnant;
  const bool follows_tissues;

  Matrix stiffness_matrix, reaction_matrix;
  DofVector stiffness_diagonal, reaction_diagonal;
  DofVector solution, stage_rhs, newton_update, system_rhs, scratch;

  /// The nodal a, kappa and f. `lumped_growth` is kappa with the tissues' factors.
  DofLayers diffusivity, growth;
  DofVector lumped_growth, death_rate;
  DofVector locally_relevant_solution;

  DofVector inverse_diagonal;
  Matrix amg_matrix;
  std::unique_ptr<dealii::TrilinosWrappers::PreconditionAMG> amg;
  double stiffest = 0;  ///< The largest K_ii / m_i.
  double amg_scale = 0; ///< tau * stiffest when the multigrid was set up; 0 while Jacobi serves.

  LaneVector nodal_solution;
  std::unique_ptr<LinearEngine> linear;

  std::ostringstream timer_report;
  dealii::TimerOutput computing_timer;
  double n_stages = 0, n_newton_steps = 0, n_cg_steps = 0;
};

template <int dim>
std::unique_ptr<LinearEngine> make_linear_distributed(DistributedEngine<dim> &engine);

template <int dim>
std::unique_ptr<DiffusionSolver>
make_distributed_diffusion(const DistributedDiscretization<dim> &discretization, double tolerance,
                           bool follows_tissues);
} // namespace oncoqmc
