#pragma once

#include <oncoqmc/mesh/domain.h>
#include <oncoqmc/mesh/load_mesh.h>
#include <oncoqmc/model/scenario.h>
#include <oncoqmc/model/surgery.h>
#include <oncoqmc/records/anisotropy.h>
#include <oncoqmc/solver/diffusion_solver.h>
#include <oncoqmc/solver/solver_settings.h>

#include <boost/core/noncopyable.hpp>

namespace oncoqmc {
struct DiscretizationSettings {
  MeshSettings mesh;
  ImageSettings images;
  SolverSettings solver;
  std::array<std::string, n_fields> tissue_factors;
  std::array<std::vector<std::string>, n_fields> uncertain_tissues;
  AnisotropySettings anisotropy;
  SurgerySettings surgery;
  /// Whether a species of the Equations diffuses without the tissues' factors and the tensor.
  bool has_plain_diffusion = false;
};

/// The mesh, its partition and the element integrals: the costly part of a problem. It is built
/// once and then only read, so any number of engines, plans and iterations share it.
class Discretization : boost::noncopyable {
public:
  /// Collective over `world`.
  static std::shared_ptr<const Discretization> build(const DiscretizationSettings &settings,
                                                     MPI_Comm world);

  /// On another mesh than the one that the settings name.
  static std::shared_ptr<const Discretization> build(const DiscretizationSettings &settings,
                                                     const std::function<LoadedMesh()> &load,
                                                     MPI_Comm world);

  virtual ~Discretization() = default;

  /// The rank's share of the mesh, in the engines' order. Models, fields and states live on it.
  virtual const MeshPart &part() const = 0;
  Domain domain() const { return {*groups, figures, part(), large_mesh}; }

  /// Each vertex's lumped mass from the cells of this part.
  const std::vector<double> &masses() const { return remnants[0].masses; }

  /// What so many surgeries leave of the part.
  const Remnant &remnant(unsigned n_surgeries) const { return remnants.at(n_surgeries); }
  bool has_surgery() const { return remnants.size() > 1; }
  const Remnant &remnant_at(const Moment &moment) const { return remnant(moment.n_surgeries); }

  /// At each vertex, the mean of the tissues' factors on a coefficient in the cells that are left
  /// around it: a share for each layer, layer after layer. Collective over the parts.
  std::vector<double> lumped_tissue_factors(unsigned field, unsigned n_surgeries) const;

  /// Samples are solved in packs of this many. A sample's last digits depend on the others in its
  /// pack, so packs must be cut at the same places whatever the number of ranks.
  virtual unsigned pack_size() const = 0;

  /// A workspace for solves. It must not outlive this. Collective over a group.
  virtual std::unique_ptr<Engine> make_engine(double tolerance, Precision precision) const = 0;

  /// The same for one species of the Equations, which may ignore Diffusion's tissue factors and
  /// tensor.
  virtual std::unique_ptr<DiffusionSolver> make_diffusion_solver(double tolerance,
                                                                 bool follows_tissues) const = 0;

  /// If not, its engines have double precision whichever is asked for.
  virtual bool has_single_precision() const { return false; }

  /// For the log.
  virtual std::string description() const = 0;

  /// "p4est" or "fully distributed"; empty if the engine keeps no deal.II triangulation.
  virtual std::string triangulation_kind() const { return ""; }

  const std::shared_ptr<const ProcessGroups> groups;
  const EngineChoice engine_choice;
  const Simd simd;
  const MeshFigures figures;
  const std::size_t large_mesh; ///< As in SolverSettings.
  const bool is_large = figures.n_vertices > large_mesh;
  const std::vector<std::string> mesh_notes; ///< On the world's first rank.
  const std::array<TissueFactors, n_fields> tissue_factors;
  const Anisotropy anisotropy;

  /// The same with cells of settings.mesh.coarsened_to, which is built only once for all who ask.
  /// Collective over the world.
  std::shared_ptr<const Discretization> coarsened(const DiscretizationSettings &settings) const;

  /// What build() hands to either kind.
  struct Ingredients {
    const DiscretizationSettings &settings;
    std::shared_ptr<const ProcessGroups> groups;
    EngineChoice engine_choice;
    Simd simd;
    LoadedMesh loaded;
  };

protected:
  explicit Discretization(const Ingredients &ingredients);

  /// A derived class calls this once it has its part, and that part's lumped masses.
  void find_remnants(const DiscretizationSettings &settings, const MeshPart &own_part,
                     std::vector<double> lumped);

  std::vector<Remnant> remnants;

private:
  mutable std::map<double, std::shared_ptr<const Discretization>> coarser; ///< By the cell size.
};

std::shared_ptr<const Discretization>
make_ensemble_discretization(Discretization::Ingredients ingredients);
std::shared_ptr<const Discretization>
make_distributed_discretization(Discretization::Ingredients ingredients);
} // namespace oncoqmc
