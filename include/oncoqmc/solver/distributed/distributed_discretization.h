#pragma once

#include <oncoqmc/mesh/distributed_mesh.h>
#include <oncoqmc/solver/discretization.h>

#include <deal.II/base/index_set.h>
#include <deal.II/base/tensor.h>
#include <deal.II/hp/fe_values.h>
#include <deal.II/hp/mapping_collection.h>
#include <deal.II/hp/q_collection.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>

#include <algorithm>

namespace oncoqmc {
using DofVector = dealii::TrilinosWrappers::MPI::Vector;

/// A coefficient, with a vector for each layer of its TissueFactors.
using DofLayers = std::vector<DofVector>;

/// A Remnant in deal.II's terms.
struct RemnantDofs {
  /// Whether a cell is this rank's own, and no surgery has removed it.
  template <typename Iterator>
  bool has(const Iterator &cell) const
  {
    return is_own_and_left[cell->active_cell_index()];
  }

  std::vector<bool> is_own_and_left;

  /// The row sums of the mass matrix, and their means of the tissues' factors on proliferation. A
  /// DoF with no cell left keeps its mass, so that its equation says u = 0 and does not vanish.
  DofVector lumped_masses;
  DofLayers growth_factors;
  std::vector<dealii::types::global_dof_index> isolated_dofs; ///< The owned ones among those.
};

/// What step-40 sets up before it assembles: the triangulation, the DoFs, their constraints and the
/// sparsity pattern; and the lumped masses. It also translates between DoF vectors and the nodal
/// values in which the rest of the program speaks.
template <int dim>
class DistributedDiscretization : public Discretization {
public:
  explicit DistributedDiscretization(Ingredients ingredients);

  const MeshPart &part() const override { return mesh.part; }

  unsigned pack_size() const override { return 1; }
  std::unique_ptr<Engine> make_engine(double tolerance, Precision precision) const override;
  std::unique_ptr<DiffusionSolver> make_diffusion_solver(double tolerance,
                                                         bool follows_tissues) const override;
  std::string description() const override;
  std::string triangulation_kind() const override
  {
    return mesh.is_forest ? "p4est" : "fully distributed";
  }

  /// The rules that integrate the diffusion term and the reaction terms.
  enum class Rule { diffusion, reaction };
  dealii::hp::FEValues<dim> make_fe_values(Rule rule, dealii::UpdateFlags flags) const;

  /// The tissue's factor on a coefficient in a cell.
  template <typename Iterator>
  double tissue_factor(unsigned field, const Iterator &cell) const
  {
    return tissue_factors[field](mesh.tags[cell->material_id()]);
  }

  template <typename Iterator>
  unsigned layer(unsigned field, const Iterator &cell) const
  {
    return tissue_factors[field].layer(mesh.tags[cell->material_id()]);
  }

  /// The tissue's factor on diffusion in a cell, times the direction of the fibres there.
  template <typename Iterator>
  dealii::Tensor<2, dim> diffusion_factor(const Iterator &cell) const
  {
    Point centre = {};
    for (unsigned d = 0; d < dim && !anisotropy.is_isotropic(); ++d)
      centre[d] = cell->center()[d];
    const Affine *fibres = anisotropy.at(centre), direction = fibres ? *fibres : Affine();
    dealii::Tensor<2, dim> factor;
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        factor[i][j] = direction.axes[i][j];
    return tissue_factor(diffusion_input, cell) * factor;
  }

  DofVector owned_vector() const { return DofVector(locally_owned_dofs, mesh.part.comm); }
  DofVector ghosted_vector() const
  {
    return {locally_owned_dofs, locally_relevant_dofs, mesh.part.comm};
  }

  DofVector with_ghosts(const DofVector &owned) const
  {
    DofVector ghosted(ghosted_layout);
    ghosted = owned;
    return ghosted;
  }

  DofLayers with_ghosts(const DofLayers &owned) const;

  /// Sets an owned vector from the first lane of values at the part's vertices.
  template <typename NodalValuesInLanes>
  void to_dofs(const NodalValuesInLanes &nodal, DofVector &owned) const
  {
    Assert(!owned.has_ghost_elements(), dealii::ExcGhostsPresent());
    std::generate(owned.begin(), owned.end(),
                  [&, vertex = std::size_t(0)]() mutable { return nodal[vertex++][0]; });
  }

  void to_dofs(const PackCoefficient &coefficient, DofLayers &owned) const;
  void to_dofs(const LaneVector &layers, DofLayers &owned) const;

  /// The same for derivatives, of which each part holds a share.
  void add_up_shares(const LaneVector &shares, DofVector &owned) const;

  /// The values at all the part's vertices, in every lane. An owned vector gives 0 at the vertices
  /// of other ranks, and so makes shares.
  void to_nodal(const DofVector &vector, LaneVector &nodal) const;
  void to_nodal(const DofLayers &layers, LaneVector &nodal) const;

  const bool is_lumped;
  const DistributedMesh<dim> mesh;
  dealii::IndexSet locally_owned_dofs, locally_relevant_dofs;
  dealii::AffineConstraints<double> constraints;
  dealii::TrilinosWrappers::SparsityPattern sparsity_pattern;

  std::vector<RemnantDofs> remnant_dofs; ///< By the number of surgeries.

private:
  void setup_dofs();
  RemnantDofs assemble_masses(const Remnant &remnant) const;

  DofVector ghosted_layout; ///< A copy shares its map, which is costly to build.
  dealii::hp::MappingCollection<dim> mappings;
  dealii::hp::QCollection<dim> diffusion_rules, reaction_rules;
};
} // namespace oncoqmc
