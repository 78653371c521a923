#include <oncoqmc/solver/distributed/distributed_engine.h>

#include <algorithm>

namespace oncoqmc {
using namespace dealii;

template <int dim>
DofVector DistributedEngine<dim>::assemble_vector(Rule rule, UpdateFlags flags,
                                                  const OnCell &on_cell) const
{
  DofVector result = discretization.owned_vector();
  hp::FEValues<dim> hp_fe_values = discretization.make_fe_values(rule, flags);
  Vector<double> cell_rhs;
  std::vector<types::global_dof_index> local_dof_indices;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (remnant->has(cell)) {
      hp_fe_values.reinit(cell);
      const FEValues<dim> &fe_values = hp_fe_values.get_present_fe_values();
      cell_rhs.reinit(fe_values.dofs_per_cell);
      local_dof_indices.resize(fe_values.dofs_per_cell);
      cell->get_dof_indices(local_dof_indices);
      on_cell(cell, fe_values, cell_rhs);
      discretization.constraints.distribute_local_to_global(cell_rhs, local_dof_indices, result);
    }
  result.compress(VectorOperation::add);
  return result;
}

template <int dim>
DofVector DistributedEngine<dim>::diffusion_term(const DofVector &u, const DofVector &c, Role role,
                                                 unsigned layer) const
{
  const DofVector relevant_u = discretization.with_ghosts(u),
                  relevant_c = discretization.with_ghosts(c);
  std::vector<double> c_values;
  std::vector<Tensor<1, dim>> u_gradients, c_gradients;
  return assemble_vector(
      Rule::diffusion, update_gradients,
      [&](const auto &cell, const FEValues<dim> &fe_values, Vector<double> &cell_rhs) {
        if (diffusion_layer(cell) != layer)
          return;
        u_gradients.resize(fe_values.n_quadrature_points);
        c_gradients.resize(fe_values.n_quadrature_points);
        c_values.resize(fe_values.n_quadrature_points);
        fe_values.get_function_gradients(relevant_u, u_gradients);
        if (role == Role::diffusivity)
          fe_values.get_function_values(relevant_c, c_values);
        else
          fe_values.get_function_gradients(relevant_c, c_gradients);
        const Tensor<2, dim> factor = diffusion_factor(cell);
        for (const unsigned q : fe_values.quadrature_point_indices())
          for (const unsigned i : fe_values.dof_indices()) {
            const Tensor<1, dim> other = role == Role::diffusivity
                                             ? c_values[q] * fe_values.shape_grad(i, q)
                                             : fe_values.shape_value(i, q) * c_gradients[q];
            cell_rhs(i) += (factor * u_gradients[q]) * other * fe_values.JxW(q);
          }
      });
}

template DofVector DistributedEngine<2>::diffusion_term(const DofVector &, const DofVector &, Role,
                                                        unsigned) const;
template DofVector DistributedEngine<3>::diffusion_term(const DofVector &, const DofVector &, Role,
                                                        unsigned) const;

/// The distributed engine's stages, linearised. With the residual F of a stage and its Jacobian J,
/// the tangent solves J du = -(the change of F at fixed u). The adjoint solves J z = (derivatives
/// by u), and then the derivatives by any other argument of F are those of -(F, z).
template <int dim>
class LinearDistributed : public LinearEngine {
public:
  explicit LinearDistributed(DistributedEngine<dim> &engine)
      : engine(engine), discretization(engine.discretization), u(discretization.owned_vector()),
        last_rhs_change(u), coefficient_terms{engine.diffusivity, engine.growth},
        nodal_unknown(discretization.part().mesh.vertices.size()),
        whole_part{{0, static_cast<Index>(nodal_unknown.size())}}
  {
  }

  std::size_t keep_state() override
  {
    // Values this far below the peak cannot matter, whatever growth follows.
    const double negligible = 1e-100 * engine.solution.linfty_norm();
    Entry &entry = entries.emplace_back();
    for (const types::global_dof_index dof : discretization.locally_owned_dofs)
      if (const double value = std::as_const(engine.solution)(dof); std::abs(value) > negligible) {
        entry.dofs.push_back(dof);
        entry.values.push_back(value);
      }
    return n_bytes += entry.dofs.size() * (sizeof(types::global_dof_index) + sizeof(double));
  }

  void clear_trajectory() override
  {
    entries.clear();
    n_bytes = 0;
  }

  const LaneVector &recall(std::size_t index) override
  {
    AssertIndexRange(index, entries.size());
    u = 0;
    u.add(entries[index].dofs, entries[index].values);
    u.compress(VectorOperation::add);
    discretization.to_nodal(discretization.with_ghosts(u), nodal_state);
    return nodal_state;
  }

  const VertexRanges &support() const override { return whole_part; }

  void restart() override
  {
    std::fill(nodal_unknown.begin(), nodal_unknown.end(), Lanes{});
    last_rhs_change = 0;
    for (DofLayers &layers : coefficient_terms)
      std::fill(layers.begin(), layers.end(), 0.0);
    engine.amg_scale = 0;
  }

  LaneVector &tangent() override { return nodal_unknown; }
  LaneVector &adjoint() override { return nodal_unknown; }

  void set_coefficient_change(unsigned field, const LaneVector &change) override
  {
    discretization.to_dofs(change, coefficient_terms[field]);
  }

  LaneSet solve_tangent(const StageProblem &problem, const Losses &losses,
                        const NodalLanes &rate_change) override
  {
    last_rhs_change.sadd(-problem.extrapolation, 1 + problem.extrapolation, to_dofs(nodal_unknown));
    last_rhs_change.scale(to_dofs(losses.survival));
    DofVector load = reaction_term(last_rhs_change, Term::mass);
    const auto &[diffusivity, growth] = coefficient_terms;
    for (unsigned layer = 0; layer < growth.size(); ++layer)
      load.add(problem.length, reaction_term(growth[layer], Term::births, layer));
    load.add(-problem.length, reaction_term(to_dofs(rate_change), Term::deaths));
    for (unsigned layer = 0; layer < diffusivity.size(); ++layer)
      load.add(-problem.length,
               engine.diffusion_term(u, diffusivity[layer], Role::diffusivity, layer));
    const LaneSet failed = solve(problem, losses, load);
    discretization.to_nodal(discretization.with_ghosts(engine.newton_update), nodal_unknown);
    return failed;
  }

  LaneSet solve_adjoint(const StageProblem &problem, const Losses &losses,
                        double next_extrapolation, LaneVector *by_rate) override
  {
    DofVector load(u);
    discretization.add_up_shares(nodal_unknown, load);
    load.scale(to_dofs(losses.survival));
    const LaneSet failed = solve(problem, losses, load);

    const DofVector &z = engine.newton_update;
    auto &[by_diffusivity, by_growth] = coefficient_terms;
    for (unsigned layer = 0; layer < by_growth.size(); ++layer)
      by_growth[layer].add(problem.length, reaction_term(z, Term::births, layer));
    for (unsigned layer = 0; layer < by_diffusivity.size(); ++layer)
      by_diffusivity[layer].add(-problem.length,
                                engine.diffusion_term(u, z, Role::test_function, layer));
    if (by_rate) {
      DofVector deaths = reaction_term(z, Term::deaths);
      deaths *= -problem.length;
      discretization.to_nodal(deaths, *by_rate);
    }
    // This stage's right-hand side also went into that of the next, by its extrapolation.
    load.sadd(-next_extrapolation / (1 + next_extrapolation), 1 + problem.extrapolation,
              reaction_term(z, Term::mass));
    discretization.to_nodal(load, nodal_unknown);
    return failed;
  }

  const LaneVector &take_derivatives(unsigned field) override
  {
    discretization.to_nodal(coefficient_terms[field], nodal_derivatives);
    std::fill(coefficient_terms[field].begin(), coefficient_terms[field].end(), 0.0);
    return nodal_derivatives;
  }

private:
  using Rule = typename DistributedDiscretization<dim>::Rule;
  using Role = typename DistributedEngine<dim>::Role;
  enum class Term { mass, deaths, births };

  struct Entry {
    std::vector<types::global_dof_index> dofs;
    std::vector<double> values;
  };

  template <typename NodalValuesInLanes>
  DofVector to_dofs(const NodalValuesInLanes &nodal) const
  {
    DofVector owned(u);
    discretization.to_dofs(nodal, owned);
    return owned;
  }

  /// Leaves the solution in the engine's newton_update.
  LaneSet solve(const StageProblem &problem, const Losses &losses, const DofVector &load)
  {
    discretization.to_dofs(losses.rate, engine.death_rate);
    engine.assemble_system(u, problem.length);
    engine.system_rhs = load;
    const double reduction = problem.target(engine.tolerance, 1);
    return engine.solve(problem.length, reduction) == DistributedEngine<dim>::Outcome::converged
               ? LaneSet()
               : ~LaneSet();
  }

  /// (c h, phi_i) for each i, where h is 1, u, or g(u) with a layer's tissue factors. It is
  /// symmetric in c and phi, so it serves both the tangent and the adjoint.
  DofVector reaction_term(const DofVector &c, Term term, unsigned layer = 0) const
  {
    const auto h = [term](double value) {
      return term == Term::mass ? 1 : term == Term::deaths ? value : GrowthLaw::value(value);
    };
    if (discretization.is_lumped) {
      DofVector result(u);
      std::transform(u.begin(), u.end(), result.begin(), h);
      result.scale(c);
      result.scale(engine.remnant->lumped_masses);
      if (term == Term::births)
        result.scale(engine.remnant->growth_factors[layer]);
      return result;
    }
    const DofVector relevant_u = discretization.with_ghosts(u),
                    relevant_c = discretization.with_ghosts(c);
    std::vector<double> u_values, c_values;
    return engine.assemble_vector(
        Rule::reaction, update_default,
        [&](const auto &cell, const FEValues<dim> &fe_values, Vector<double> &cell_rhs) {
          if (term == Term::births && discretization.layer(proliferation_input, cell) != layer)
            return;
          u_values.resize(fe_values.n_quadrature_points);
          c_values.resize(fe_values.n_quadrature_points);
          fe_values.get_function_values(relevant_u, u_values);
          fe_values.get_function_values(relevant_c, c_values);
          const double factor =
              term == Term::births ? discretization.tissue_factor(proliferation_input, cell) : 1;
          for (const unsigned q : fe_values.quadrature_point_indices())
            for (const unsigned i : fe_values.dof_indices())
              cell_rhs(i) += factor * c_values[q] * h(u_values[q]) * fe_values.shape_value(i, q) *
                             fe_values.JxW(q);
        });
  }

  DistributedEngine<dim> &engine;
  const DistributedDiscretization<dim> &discretization;
  std::vector<Entry> entries;
  std::size_t n_bytes = 0;

  DofVector u, last_rhs_change;
  std::array<DofLayers, n_fields>
      coefficient_terms; ///< Changes of a and kappa, or derivatives by them.
  LaneVector nodal_unknown, nodal_state, nodal_derivatives;
  VertexRanges whole_part;
};

template <int dim>
std::unique_ptr<LinearEngine> make_linear_distributed(DistributedEngine<dim> &engine)
{
  return std::make_unique<LinearDistributed<dim>>(engine);
}

template std::unique_ptr<LinearEngine> make_linear_distributed(DistributedEngine<2> &);
template std::unique_ptr<LinearEngine> make_linear_distributed(DistributedEngine<3> &);
} // namespace oncoqmc
