#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/cell_loop.h>
#include <oncoqmc/solver/time_stepping.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace oncoqmc {
namespace {
using namespace dealii;
using Matrix = TrilinosWrappers::SparseMatrix;
using DofVector = TrilinosWrappers::MPI::Vector;

/// Lets a function stand in for a matrix or a preconditioner.
struct Operator {
  void vmult(DofVector &result, const DofVector &x) const { apply(result, x); }
  std::function<void(DofVector &, const DofVector &)> apply;
};

/// g(u) and g'(u).
std::pair<double, double> logistic(double u)
{
  return u >= 0 && u <= 1 ? std::pair(u * (1 - u), 1 - 2 * u) : std::pair(0.0, 0.0);
}

/// Solves one sample at a time on all ranks of a communicator. For each stage of length tau it
/// finds u such that, for all test functions phi,
///
///     (u - b + tau f u - tau kappa g(u), phi) + tau (a grad u, grad phi) = 0,
///
/// by Newton's method and conjugate gradients. The Jacobian is tau K + R. K changes only with a.
/// R comes from the first product: it is diagonal with the lumped mass, and assembled otherwise.
template <int dim>
class DistributedEngine : public Engine, StageSolver {
public:
  DistributedEngine(const SolverSettings &settings, Mesh whole, const std::optional<Box> &box,
                    MPI_Comm comm)
      : tolerance(settings.tolerance), lumped(settings.mass == SolverSettings::Mass::lumped),
        comm(comm), mesh(std::move(whole), box, comm)
  {
  }

  const MeshPart &part() const override { return mesh.part; }
  unsigned pack_size() const override { return 1; }
  void setup_system(const Model &shared_model) override;

  void run(const FieldBatch &batch, const Observer &observer) override
  {
    fields = &batch;
    for (sample = 0; sample < batch.n_samples; ++sample)
      integrate_in_time(*model, *this, observer, sample, 1);
  }

  std::string description() const override
  {
    return format("{} rank(s) for each sample, {} mass", size_of(comm),
                  lumped ? "lumped" : "consistent");
  }

  std::string effort() const override
  {
    return format("{:.2f} Newton and {:.2f} CG iterations for each implicit solve; {} AMG set-ups",
                  n_newton_steps / std::max(n_stages, 1.0), n_cg_steps / std::max(n_stages, 1.0),
                  n_amg_setups);
  }

private:
  std::vector<double> nodal_coefficient(unsigned field, const Coefficient &known,
                                        double time) const;

  /// The values at all vertices of the mesh part, owned or not.
  std::vector<double> with_ghosts(const DofVector &vector);

  void set_initial_state() override;
  void assemble_diffusion(double time) override;
  Lanes assemble_proliferation(double time) override;
  void assemble_lumped_reaction(const StageProblem &problem);
  void assemble_consistent_reaction(const StageProblem &problem);
  double assemble_system(const StageProblem &problem);
  void update_preconditioner(double length);
  void solve_linear_system(double length, double reduction);
  std::optional<unsigned> solve(const StageProblem &problem) override;
  void multiply_state(const NodalValues &factor) override;
  const LaneVector &state() override;

  double tolerance;
  bool lumped;
  MPI_Comm comm;
  DistributedMesh<dim> mesh;
  const Model *model = nullptr;
  const FieldBatch *fields = nullptr;
  unsigned sample = 0;

  Matrix stiffness, reaction_matrix, amg_matrix;
  std::unique_ptr<TrilinosWrappers::PreconditionAMG> amg;
  DofVector masses, growth_masses, stiffness_diagonal, reaction_diagonal, inverse_diagonal;
  DofVector solution, right_hand_side, residual, update, ghosted;
  std::vector<double> growth; ///< kappa, without the tissues' factors.
  LaneVector observed;
  double stiffest = 0;  ///< The largest K_ii / m_i.
  double amg_scale = 0; ///< length * stiffest when the multigrid was set up.
  double n_stages = 0, n_newton_steps = 0, n_cg_steps = 0, n_amg_setups = 0;
};

template <int dim>
void DistributedEngine<dim>::setup_system(const Model &shared_model)
{
  model = &shared_model;
  const IndexSet &owned = mesh.dof_handler.locally_owned_dofs();
  IndexSet relevant;
  DoFTools::extract_locally_relevant_dofs(mesh.dof_handler, relevant);
  {
    DynamicSparsityPattern pattern(relevant);
    DoFTools::make_sparsity_pattern(mesh.dof_handler, pattern);
    SparsityTools::distribute_sparsity_pattern(pattern, owned, comm, relevant);
    stiffness.reinit(owned, owned, pattern, comm);
  }
  if (!lumped)
    reaction_matrix.reinit(stiffness);
  for (DofVector *vector : {&masses, &growth_masses, &stiffness_diagonal, &reaction_diagonal,
                            &inverse_diagonal, &solution, &right_hand_side, &residual, &update})
    vector->reinit(owned, comm);
  ghosted.reinit(owned, relevant, comm);

  std::vector<double> shares;
  for_each_cell(mesh, update_default, 2, [&](const LocalCell<dim> &cell) {
    shares.assign(cell.dofs.size(), 0);
    for (const unsigned q : cell.fe_values.quadrature_point_indices())
      for (const unsigned i : cell.fe_values.dof_indices())
        shares[i] += cell.fe_values.shape_value(i, q) * cell.fe_values.JxW(q);
    masses.add(cell.dofs, shares);
    for (double &share : shares)
      share *= model->proliferation.tissue_factor(cell.tag);
    growth_masses.add(cell.dofs, shares);
  });
  masses.compress(VectorOperation::add);
  growth_masses.compress(VectorOperation::add);
}

template <int dim>
std::vector<double> DistributedEngine<dim>::nodal_coefficient(unsigned field,
                                                              const Coefficient &known,
                                                              double time) const
{
  const NodalValues &nominal = known.nominal(time);
  std::vector<double> values(mesh.dof_of_vertex.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = fields->coefficient(field, sample, i, nominal[i]);
  return values;
}

template <int dim>
std::vector<double> DistributedEngine<dim>::with_ghosts(const DofVector &vector)
{
  ghosted = vector;
  std::vector<double> values(vector.begin(), vector.end());
  while (values.size() < mesh.dof_of_vertex.size())
    values.push_back(std::as_const(ghosted)[mesh.dof_of_vertex[values.size()]]);
  return values;
}

template <int dim>
void DistributedEngine<dim>::set_initial_state()
{
  for (std::size_t i = 0; i < mesh.part.n_owned; ++i)
    solution.begin()[i] = model->initial_condition.values[i];
  right_hand_side = solution;
  amg_scale = 0; // A sample must not depend on the one before.
}

template <int dim>
void DistributedEngine<dim>::assemble_diffusion(double time)
{
  const std::vector<double> a = nodal_coefficient(diffusion_field, model->diffusion, time);
  stiffness = 0;
  FullMatrix<double> cell_matrix;
  for_each_cell(mesh, update_gradients, 2, [&](const LocalCell<dim> &cell) {
    const FEValues<dim> &fe_values = cell.fe_values;
    cell_matrix.reinit(cell.dofs.size(), cell.dofs.size());
    for (const unsigned q : fe_values.quadrature_point_indices()) {
      const double weight =
          model->diffusion.tissue_factor(cell.tag) * cell.value(a, q) * fe_values.JxW(q);
      for (const unsigned i : fe_values.dof_indices())
        for (const unsigned j : fe_values.dof_indices())
          cell_matrix(i, j) += weight * fe_values.shape_grad(i, q) * fe_values.shape_grad(j, q);
    }
    stiffness.add(cell.dofs, cell_matrix);
  });
  stiffness.compress(VectorOperation::add);

  stiffest = 0;
  for (std::size_t i = 0; i < mesh.part.n_owned; ++i) {
    stiffness_diagonal.begin()[i] = stiffness.diag_element(mesh.dof_of_vertex[i]);
    stiffest = std::max(stiffest, stiffness_diagonal.begin()[i] / masses.begin()[i]);
  }
  stiffest = reduce(stiffest, MPI_MAX, comm);
}

template <int dim>
Lanes DistributedEngine<dim>::assemble_proliferation(double time)
{
  growth = nodal_coefficient(proliferation_field, model->proliferation, time);
  double fastest = 0;
  if (lumped)
    for (std::size_t i = 0; i < mesh.part.n_owned; ++i)
      fastest = std::max(fastest, growth[i] * growth_masses.begin()[i] / masses.begin()[i]);
  else
    for (const Cell &cell : mesh.part.mesh.cells)
      for (const Index vertex : cell)
        fastest = std::max(fastest, growth[vertex] * model->proliferation.tissue_factor(cell.tag));
  return Lanes::all(reduce(fastest, MPI_MAX, comm));
}

template <int dim>
void DistributedEngine<dim>::assemble_lumped_reaction(const StageProblem &problem)
{
  const double *u = solution.begin(), *b = right_hand_side.begin();
  const double *mass = masses.begin(), *growth_mass = growth_masses.begin();
  double *r = residual.begin(), *diagonal = reaction_diagonal.begin();
  for (std::size_t i = 0; i < mesh.part.n_owned; ++i) {
    const auto [g, slope] = logistic(u[i]);
    const double linear = mass[i] * (1 + problem.length * problem.rate[i]);
    const double k = problem.length * growth_mass[i] * growth[i];
    r[i] = linear * u[i] - mass[i] * b[i] - k * g;
    diagonal[i] = linear - k * slope;
  }
}

template <int dim>
void DistributedEngine<dim>::assemble_consistent_reaction(const StageProblem &problem)
{
  const std::vector<double> u = with_ghosts(solution), b = with_ghosts(right_hand_side);
  reaction_matrix = 0;
  residual = 0;
  FullMatrix<double> cell_matrix;
  std::vector<double> cell_residual;
  for_each_cell(mesh, update_default, 3, [&](const LocalCell<dim> &cell) {
    const FEValues<dim> &fe_values = cell.fe_values;
    cell_matrix.reinit(cell.dofs.size(), cell.dofs.size());
    cell_residual.assign(cell.dofs.size(), 0);
    const double factor = problem.length * model->proliferation.tissue_factor(cell.tag);
    for (const unsigned q : fe_values.quadrature_point_indices()) {
      const double value = cell.value(u, q), k = factor * cell.value(growth, q);
      const double linear = 1 + problem.length * cell.value(problem.rate, q);
      const auto [g, slope] = logistic(value);
      const double defect = linear * value - cell.value(b, q) - k * g;
      for (const unsigned i : fe_values.dof_indices()) {
        const double test = fe_values.shape_value(i, q) * fe_values.JxW(q);
        cell_residual[i] += defect * test;
        for (const unsigned j : fe_values.dof_indices())
          cell_matrix(i, j) += (linear - k * slope) * test * fe_values.shape_value(j, q);
      }
    }
    reaction_matrix.add(cell.dofs, cell_matrix);
    residual.add(cell.dofs, cell_residual);
  });
  reaction_matrix.compress(VectorOperation::add);
  residual.compress(VectorOperation::add);
  for (std::size_t i = 0; i < mesh.part.n_owned; ++i)
    reaction_diagonal.begin()[i] = reaction_matrix.diag_element(mesh.dof_of_vertex[i]);
}

/// Returns the largest residual in units of u.
template <int dim>
double DistributedEngine<dim>::assemble_system(const StageProblem &problem)
{
  lumped ? assemble_lumped_reaction(problem) : assemble_consistent_reaction(problem);
  stiffness.vmult(update, solution);
  residual.add(problem.length, update);
  const double *r = residual.begin(), *mass = masses.begin();
  double size = 0;
  for (std::size_t i = 0; i < mesh.part.n_owned; ++i)
    size = std::isnan(r[i]) ? HUGE_VAL : std::max(size, std::abs(r[i]) / mass[i]);
  return reduce(size, MPI_MAX, comm);
}

/// Jacobi serves until diffusion dominates. Multigrid for length K + M then stays good for all
/// steps of a sample, unless the step or the diffusivity changes much.
template <int dim>
void DistributedEngine<dim>::update_preconditioner(double length)
{
  const double scale = length * stiffest;
  if (scale < 100) {
    amg_scale = 0;
    inverse_diagonal = reaction_diagonal;
    inverse_diagonal.add(length, stiffness_diagonal);
    for (double &value : inverse_diagonal)
      value = 1 / value;
  } else if (scale > 3 * amg_scale || scale < amg_scale / 3) {
    amg = std::make_unique<TrilinosWrappers::PreconditionAMG>();
    amg_matrix.copy_from(stiffness);
    amg_matrix *= length;
    for (std::size_t i = 0; i < mesh.part.n_owned; ++i)
      amg_matrix.add(mesh.dof_of_vertex[i], mesh.dof_of_vertex[i], masses.begin()[i]);
    amg_matrix.compress(VectorOperation::add);
    // Multigrid's own estimates of eigenvalues start from random vectors with a global state,
    // which would tie a sample to those before it. Gauss-Seidel and a norm need none.
    TrilinosWrappers::PreconditionAMG::AdditionalData data;
    data.smoother_type = "symmetric Gauss-Seidel";
    Teuchos::ParameterList parameters;
    std::unique_ptr<Epetra_MultiVector> constant_modes;
    data.set_parameters(parameters, constant_modes, amg_matrix);
    parameters.set("eigen-analysis: type", "Anorm");
    amg->initialize(amg_matrix, parameters);
    amg_scale = scale;
    ++n_amg_setups;
  }
}

template <int dim>
void DistributedEngine<dim>::solve_linear_system(double length, double reduction)
{
  const Operator jacobian{[&](DofVector &result, const DofVector &x) {
    stiffness.vmult(result, x);
    if (lumped) {
      const double *diagonal = reaction_diagonal.begin(), *in = x.begin();
      double *out = result.begin();
      for (std::size_t i = 0; i < mesh.part.n_owned; ++i)
        out[i] = length * out[i] + diagonal[i] * in[i];
    } else {
      result *= length;
      reaction_matrix.vmult_add(result, x);
    }
  }};
  const Operator preconditioner{[&](DofVector &result, const DofVector &x) {
    if (amg_scale > 0)
      amg->vmult(result, x);
    else
      std::transform(x.begin(), x.end(), inverse_diagonal.begin(), result.begin(),
                     std::multiplies());
  }};
  update_preconditioner(length);
  ReductionControl control(5000, 0, reduction, false, false);
  update = 0;
  SolverCG<DofVector>(control).solve(jacobian, update, residual, preconditioner);
  n_cg_steps += control.last_step();
}

template <int dim>
std::optional<unsigned> DistributedEngine<dim>::solve(const StageProblem &problem)
{
  ++n_stages;
  double *u = solution.begin(), *b = right_hand_side.begin();
  for (std::size_t i = 0; i < mesh.part.n_owned; ++i) { // The guess is the reaction's alone.
    b[i] = problem.survival[i] * (u[i] + problem.extrapolation * (u[i] - b[i]));
    const double k = problem.length * growth[i] * growth_masses.begin()[i] / masses.begin()[i];
    u[i] = (b[i] + k * logistic(b[i]).first) / (1 + problem.length * problem.rate[i]);
  }

  const double target = problem.newton_target(tolerance, solution.linfty_norm());
  for (unsigned left = 40; left > 0; --left) {
    const double size = assemble_system(problem);
    if (size <= target)
      return std::nullopt;
    if (!(size < 1e140))
      break;
    ++n_newton_steps;
    try {
      solve_linear_system(problem.length, std::clamp(0.2 * target / size, 1e-5, 1e-1));
    } catch (const SolverControl::NoConvergence &) {
      break;
    }
    solution -= update;
    // On very stiff input, round-off in K u sets a floor for both the residual and the update.
    const double round_off = 1e-16 * problem.length * stiffest;
    if (update.linfty_norm() <= std::max(10 * target, std::min(round_off, 1e3 * tolerance)))
      return std::nullopt;
  }
  return 0;
}

template <int dim>
void DistributedEngine<dim>::multiply_state(const NodalValues &factor)
{
  for (std::size_t i = 0; i < mesh.part.n_owned; ++i)
    solution.begin()[i] *= factor[i];
}

template <int dim>
const LaneVector &DistributedEngine<dim>::state()
{
  const std::vector<double> values = with_ghosts(solution);
  observed.resize(values.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    observed[i][0] = values[i];
  return observed;
}
} // namespace

std::unique_ptr<Engine> make_distributed_engine(const SolverSettings &settings, Mesh whole,
                                                const std::optional<Box> &box, MPI_Comm comm)
{
  if (whole.dimension == 2)
    return std::make_unique<DistributedEngine<2>>(settings, std::move(whole), box, comm);
  return std::make_unique<DistributedEngine<3>>(settings, std::move(whole), box, comm);
}
} // namespace oncoqmc
