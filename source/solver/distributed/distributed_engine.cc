#include <oncoqmc/base/matrix_product.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/solver/distributed/distributed_engine.h>

#include <deal.II/base/mpi.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/vector.h>

#include <Epetra_MultiVector.h>
#include <Teuchos_ParameterList.hpp>

#include <algorithm>
#include <tuple>
#include <utility>

namespace oncoqmc {
using namespace dealii;

namespace {
constexpr unsigned most_newton_steps = 40, most_cg_steps = 5000;

/// Each linear solve aims a little below Newton's target, but gains at least one digit and, since
/// the linearisation is not exact, at most five.
constexpr double share_of_target = 0.2, weakest_reduction = 1e-1, strongest_reduction = 1e-5;

/// Multigrid beats Jacobi once tau K_ii / m_i is above this, and is kept until that has changed by
/// the second factor.
constexpr double stiffness_for_amg = 100, change_for_new_amg = 3;

/// Beyond this, the squares in conjugate gradients would overflow.
constexpr double largest_residual = 1e140;

/// Lets a function stand in for a matrix or a preconditioner.
struct LinearMap {
  void vmult(DofVector &result, const DofVector &x) const { apply(result, x); }
  std::function<void(DofVector &, const DofVector &)> apply;
};

/// Calls `function` with the vectors' entries at each owned DoF: one pass through memory, where the
/// vectors' own operations would take one each.
template <typename Function, typename First, typename... Vectors>
void for_each_dof(const Function &function, First &first, Vectors &...others)
{
  Assert(!first.has_ghost_elements() && ((others.local_range() == first.local_range()) && ...),
         ExcInternalError());
  const auto pass = [&](auto... entries) {
    for (auto &entry : first)
      function(entry, *entries++...);
  };
  pass(others.begin()...);
}

void extract_diagonal(const TrilinosWrappers::SparseMatrix &matrix, DofVector &diagonal)
{
  for (const types::global_dof_index dof : diagonal.locally_owned_elements())
    diagonal(dof) = matrix.diag_element(dof);
  diagonal.compress(VectorOperation::insert);
}
} // namespace

template <int dim>
DistributedEngine<dim>::DistributedEngine(const DistributedDiscretization<dim> &discretization,
                                          double tolerance, bool follows_tissues)
    : discretization(discretization), dof_handler(discretization.mesh.dof_handler),
      mpi_communicator(discretization.part().comm), tolerance(tolerance),
      remnant(discretization.remnant_dofs.data()), follows_tissues(follows_tissues),
      computing_timer(timer_report, TimerOutput::never, TimerOutput::wall_times)
{
  setup_system();
}

template <int dim>
void DistributedEngine<dim>::setup_system()
{
  const TimerOutput::Scope scope(computing_timer, "setup");
  stiffness_matrix.reinit(discretization.sparsity_pattern);
  if (!discretization.is_lumped)
    reaction_matrix.reinit(discretization.sparsity_pattern);
  for (DofVector *vector :
       {&stiffness_diagonal, &reaction_diagonal, &solution, &stage_rhs, &newton_update, &system_rhs,
        &scratch, &lumped_growth, &death_rate, &inverse_diagonal})
    vector->reinit(discretization.locally_owned_dofs, mpi_communicator);
  locally_relevant_solution = discretization.ghosted_vector();
  const auto &[on_diffusion, on_growth] = discretization.tissue_factors;
  diffusivity.assign(follows_tissues ? on_diffusion.n_layers() : 1, solution);
  growth.assign(on_growth.n_layers(), solution);
}

template <int dim>
void DistributedEngine<dim>::set_state(const PerPack<NodalLanes> &values)
{
  discretization.to_dofs(values[0], solution);
  stage_rhs = solution;
  amg_scale = 0; // A sample must not depend on the one before.
}

template <int dim>
void DistributedEngine<dim>::set_remnant(unsigned n_surgeries)
{
  const RemnantDofs *wanted = &discretization.remnant_dofs.at(n_surgeries);
  if (std::exchange(remnant, wanted) != wanted)
    amg_scale = 0;
}

template <int dim>
void DistributedEngine<dim>::set_diffusion(const PerPack<PackCoefficient> &coefficient)
{
  discretization.to_dofs(coefficient[0], diffusivity);
  assemble_stiffness_matrix();
}

template <int dim>
Lanes DistributedEngine<dim>::set_proliferation(const PerPack<PackCoefficient> &coefficient)
{
  const PackCoefficient &kappa = coefficient[0];
  discretization.to_dofs(kappa, growth);
  lumped_growth = 0;
  for (unsigned layer = 0; layer < growth.size(); ++layer)
    for_each_dof([](double &sum, double value, double share) { sum += share * value; },
                 lumped_growth, growth[layer], remnant->growth_factors[layer]);
  if (!std::isfinite(lumped_growth.l1_norm()))
    return Lanes::all(HUGE_VAL);
  if (discretization.is_lumped)
    return Lanes::all(lumped_growth.linfty_norm());

  // Without lumping, a vertex on a tissue's border feels that tissue's whole factor.
  double fastest = 0;
  const TissueFactors &on_growth = discretization.tissue_factors[proliferation_input];
  for (const Cell &cell : discretization.part().mesh.cells)
    for (const Index vertex : cell)
      fastest = std::max(fastest,
                         kappa.layer(on_growth.layer(cell.tag))[vertex][0] * on_growth(cell.tag));
  return Lanes::all(Utilities::MPI::max(fastest, mpi_communicator));
}

template <int dim>
void DistributedEngine<dim>::assemble_stiffness_matrix()
{
  const TimerOutput::Scope scope(computing_timer, "assemble stiffness");
  const DofLayers locally_relevant_diffusivity = discretization.with_ghosts(diffusivity);
  stiffness_matrix = 0;

  hp::FEValues<dim> hp_fe_values = discretization.make_fe_values(Rule::diffusion, update_gradients);
  FullMatrix<double> cell_matrix;
  std::vector<double> cell_diffusivity;
  std::vector<types::global_dof_index> local_dof_indices;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (remnant->has(cell)) {
      hp_fe_values.reinit(cell);
      const FEValues<dim> &fe_values = hp_fe_values.get_present_fe_values();
      const unsigned dofs_per_cell = fe_values.dofs_per_cell;
      cell_matrix.reinit(dofs_per_cell, dofs_per_cell);
      local_dof_indices.resize(dofs_per_cell);
      cell_diffusivity.resize(dofs_per_cell);
      cell->get_dof_indices(local_dof_indices);
      locally_relevant_diffusivity[diffusion_layer(cell)].extract_subvector_to(local_dof_indices,
                                                                               cell_diffusivity);
      const Tensor<2, dim> factor = diffusion_factor(cell);

      for (const unsigned q : fe_values.quadrature_point_indices()) {
        double a = 0;
        for (const unsigned k : fe_values.dof_indices())
          a += cell_diffusivity[k] * fe_values.shape_value(k, q);
        for (const unsigned i : fe_values.dof_indices()) {
          const Tensor<1, dim> flux = a * fe_values.JxW(q) * (factor * fe_values.shape_grad(i, q));
          for (const unsigned j : fe_values.dof_indices())
            cell_matrix(i, j) += flux * fe_values.shape_grad(j, q);
        }
      }
      discretization.constraints.distribute_local_to_global(cell_matrix, local_dof_indices,
                                                            stiffness_matrix);
    }
  stiffness_matrix.compress(VectorOperation::add);

  extract_diagonal(stiffness_matrix, stiffness_diagonal);
  std::transform(stiffness_diagonal.begin(), stiffness_diagonal.end(),
                 remnant->lumped_masses.begin(), scratch.begin(), std::divides());
  stiffest = scratch.linfty_norm();
}

// With the lumped mass every vertex is on its own, so there is no loop over cells:
// residual = m (u - b + tau (f u - kappa g(u))), and R = m (1 + tau (f - kappa g'(u))).
template <int dim>
void DistributedEngine<dim>::assemble_lumped_reaction(const DofVector &u, double length)
{
  for_each_dof(
      [=](double &residual, double &slope, double value, double b, double kappa, double f,
          double mass) {
        residual = mass * (value - b + length * (f * value - kappa * GrowthLaw::value(value)));
        slope = mass * (1 + length * (f - kappa * GrowthLaw::slope(value)));
      },
      system_rhs, reaction_diagonal, u, stage_rhs, lumped_growth, death_rate,
      remnant->lumped_masses);
}

template <int dim>
void DistributedEngine<dim>::assemble_consistent_reaction(const DofVector &u, double length)
{
  const DofVector relevant_u = discretization.with_ghosts(u),
                  relevant_b = discretization.with_ghosts(stage_rhs),
                  relevant_f = discretization.with_ghosts(death_rate);
  const DofLayers relevant_kappa = discretization.with_ghosts(growth);
  reaction_matrix = 0;
  system_rhs = 0;

  hp::FEValues<dim> hp_fe_values = discretization.make_fe_values(Rule::reaction, update_default);
  FullMatrix<double> cell_matrix;
  Vector<double> cell_rhs;
  std::array<std::vector<double>, 4> at_points;
  const auto &[u_values, b_values, kappa_values, f_values] = at_points;
  std::vector<types::global_dof_index> local_dof_indices;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (remnant->has(cell)) {
      hp_fe_values.reinit(cell);
      const FEValues<dim> &fe_values = hp_fe_values.get_present_fe_values();
      cell_matrix.reinit(fe_values.dofs_per_cell, fe_values.dofs_per_cell);
      cell_rhs.reinit(fe_values.dofs_per_cell);
      local_dof_indices.resize(fe_values.dofs_per_cell);
      cell->get_dof_indices(local_dof_indices);
      const std::array locally_relevant = {
          &relevant_u, &relevant_b,
          &relevant_kappa[discretization.layer(proliferation_input, cell)], &relevant_f};
      for (unsigned v = 0; v < at_points.size(); ++v) {
        at_points[v].resize(fe_values.n_quadrature_points);
        fe_values.get_function_values(*locally_relevant[v], make_array_view(local_dof_indices),
                                      at_points[v]);
      }
      const double tissue_factor = discretization.tissue_factor(proliferation_input, cell);

      for (const unsigned q : fe_values.quadrature_point_indices()) {
        const double births = length * tissue_factor * kappa_values[q],
                     linear_part = 1 + length * f_values[q];
        const double defect =
            linear_part * u_values[q] - b_values[q] - births * GrowthLaw::value(u_values[q]);
        const double slope = linear_part - births * GrowthLaw::slope(u_values[q]);
        for (const unsigned i : fe_values.dof_indices()) {
          const double test = fe_values.shape_value(i, q) * fe_values.JxW(q);
          cell_rhs(i) += defect * test;
          for (const unsigned j : fe_values.dof_indices())
            cell_matrix(i, j) += slope * test * fe_values.shape_value(j, q);
        }
      }
      discretization.constraints.distribute_local_to_global(
          cell_matrix, cell_rhs, local_dof_indices, reaction_matrix, system_rhs);
    }
  for (const types::global_dof_index dof : remnant->isolated_dofs)
    reaction_matrix.add(dof, dof, remnant->lumped_masses(dof));
  reaction_matrix.compress(VectorOperation::add);
  system_rhs.compress(VectorOperation::add);
  extract_diagonal(reaction_matrix, reaction_diagonal);
}

template <int dim>
void DistributedEngine<dim>::assemble_system(const DofVector &u, double length)
{
  if (discretization.is_lumped)
    assemble_lumped_reaction(u, length);
  else
    assemble_consistent_reaction(u, length);
  MatrixProduct{stiffness_matrix}.vmult(scratch, u);
  system_rhs.add(length, scratch);
}

template <int dim>
double DistributedEngine<dim>::residual_size() const
{
  double size = 0;
  for_each_dof(
      [&](double residual, double mass) {
        if (!(std::abs(residual) <= size * mass))
          size = std::isnan(residual) ? HUGE_VAL : std::abs(residual) / mass;
      },
      system_rhs, remnant->lumped_masses);
  return Utilities::MPI::max(size, mpi_communicator);
}

// Jacobi serves until diffusion dominates. Multigrid for M + tau K then stays good for all steps of
// a sample, unless the step or the diffusivity changes much.
template <int dim>
void DistributedEngine<dim>::setup_preconditioner(double length)
{
  const double scale = length * stiffest;
  if (scale < stiffness_for_amg) {
    amg_scale = 0;
    std::transform(reaction_diagonal.begin(), reaction_diagonal.end(), stiffness_diagonal.begin(),
                   inverse_diagonal.begin(), [&](double reaction, double stiffness) {
                     return 1 / (reaction + length * stiffness);
                   });
    return;
  }
  if (scale <= change_for_new_amg * amg_scale && scale >= amg_scale / change_for_new_amg)
    return;

  amg = std::make_unique<TrilinosWrappers::PreconditionAMG>();
  amg_matrix.copy_from(stiffness_matrix);
  amg_matrix *= length;
  for (const types::global_dof_index dof : discretization.locally_owned_dofs)
    amg_matrix.add(dof, dof, remnant->lumped_masses(dof));
  amg_matrix.compress(VectorOperation::add);
  // Multigrid's own estimates of eigenvalues start from random vectors with a global state, which
  // would tie a sample to those before it. Gauss-Seidel and a norm need none.
  TrilinosWrappers::PreconditionAMG::AdditionalData data;
  data.smoother_type = "symmetric Gauss-Seidel";
  Teuchos::ParameterList parameters;
  std::unique_ptr<Epetra_MultiVector> constant_modes;
  data.set_parameters(parameters, constant_modes, amg_matrix);
  parameters.set("eigen-analysis: type", "Anorm");
  amg->initialize(amg_matrix, parameters);
  amg_scale = scale;
}

template <int dim>
typename DistributedEngine<dim>::Outcome DistributedEngine<dim>::solve(double length,
                                                                       double reduction)
{
  setup_preconditioner(length);

  // The sum R + tau K is never formed: that would cost as much as the few iterations do.
  const LinearMap jacobian{[&](DofVector &result, const DofVector &x) {
    MatrixProduct{stiffness_matrix}.vmult(result, x);
    if (discretization.is_lumped)
      return for_each_dof([=](double &sum, double value,
                              double diagonal) { sum = length * sum + diagonal * value; },
                          result, x, reaction_diagonal);
    MatrixProduct{reaction_matrix}.vmult(scratch, x);
    result.sadd(length, 1, scratch);
  }};
  const LinearMap preconditioner{[&](DofVector &result, const DofVector &x) {
    if (amg_scale > 0)
      amg->vmult(result, x);
    else
      std::transform(x.begin(), x.end(), inverse_diagonal.begin(), result.begin(),
                     std::multiplies());
  }};

  ReductionControl solver_control(most_cg_steps, 0, reduction, false, false);
  SolverCG<DofVector> solver(solver_control);
  newton_update = 0;
  try {
    solver.solve(jacobian, newton_update, system_rhs, preconditioner);
  } catch (const SolverControl::NoConvergence &) {
    return Outcome::failed;
  }
  n_cg_steps += solver_control.last_step();
  return Outcome::converged;
}

template <int dim>
typename DistributedEngine<dim>::Outcome
DistributedEngine<dim>::solve_by_newton(const StageProblem &problem)
{
  // One section for all steps, since reading the clocks costs as much as a small mesh's iteration.
  const TimerOutput::Scope scope(computing_timer, "assemble and solve");
  const double peak = solution.linfty_norm(), target = problem.target(tolerance, peak);
  // On very stiff input, round-off in K u sets a floor for both the residual and the update.
  // So does that in u itself, which a step just short of its limit magnifies by 1 / margin.
  const double round_off = std::max(std::min(1e-16 * problem.length * stiffest, 1e3 * tolerance),
                                    1e-15 * peak / problem.margin);
  for (unsigned step = 0; step < most_newton_steps; ++step) {
    assemble_system(solution, problem.length);
    const double residual = residual_size();
    if (residual <= target)
      return Outcome::converged;
    ++n_newton_steps;
    const double reduction =
        std::clamp(share_of_target * target / residual, strongest_reduction, weakest_reduction);
    if (residual > largest_residual || solve(problem.length, reduction) == Outcome::failed)
      return Outcome::failed;
    solution -= newton_update;
    if (newton_update.linfty_norm() <= std::max(10 * target, round_off))
      return Outcome::converged;
  }
  return Outcome::failed;
}

template <int dim>
LaneSet DistributedEngine<dim>::solve(const StageProblem &problem, const PerPack<Losses> &losses)
{
  // Only then is the Jacobian positive definite, as conjugate gradients need it to be.
  Assert(problem.margin > 0, ExcMessage("The step is too long for the proliferation."));
  Assert(problem.length > 0, ExcInternalError());
  ++n_stages;
  discretization.to_dofs(losses[0].rate, death_rate);
  discretization.to_dofs(losses[0].survival, scratch);
  // The first guess is a step of the reaction alone.
  for_each_dof(
      [length = problem.length, extrapolation = problem.extrapolation](
          double &u, double &b, double survival, double kappa, double f) {
        b = survival * (u + extrapolation * (u - b));
        u = (b + length * kappa * GrowthLaw::value(b)) / (1 + length * f);
      },
      solution, stage_rhs, scratch, lumped_growth, death_rate);
  return solve_by_newton(problem) == Outcome::converged ? LaneSet() : ~LaneSet();
}

template <int dim>
void DistributedEngine<dim>::multiply_state(const PerPack<NodalLanes> &factor)
{
  discretization.to_dofs(factor[0], scratch);
  solution.scale(scratch);
}

template <int dim>
const LaneVector &DistributedEngine<dim>::state(unsigned /*pack*/)
{
  locally_relevant_solution = solution;
  discretization.to_nodal(locally_relevant_solution, nodal_solution);
  return nodal_solution;
}

template <int dim>
PerPack<Lanes> DistributedEngine<dim>::integrate(const PerPack<NodalLanes> &factor)
{
  discretization.to_dofs(factor[0], scratch);
  scratch.scale(remnant->lumped_masses);
  return {Lanes::all(scratch * solution)};
}

template <int dim>
std::any DistributedEngine<dim>::save() const
{
  return std::pair(solution, stage_rhs);
}

template <int dim>
void DistributedEngine<dim>::restore(const std::any &saved)
{
  std::tie(solution, stage_rhs) = std::any_cast<const std::pair<DofVector, DofVector> &>(saved);
}

template <int dim>
LinearEngine &DistributedEngine<dim>::linearized()
{
  if (!linear)
    linear = make_linear_distributed(*this);
  return *linear;
}

template <int dim>
std::string DistributedEngine<dim>::effort() const
{
  const std::size_t printed_before = timer_report.str().size();
  computing_timer.print_summary();
  return format("{:.2f} Newton and {:.2f} CG iterations for each implicit solve{}",
                n_newton_steps / std::max(n_stages, 1.0), n_cg_steps / std::max(n_stages, 1.0),
                timer_report.str().substr(printed_before));
}

template class DistributedEngine<2>;
template class DistributedEngine<3>;
} // namespace oncoqmc
