#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/mesh/mesh_messages.h>
#include <oncoqmc/solver/discretization.h>
#include <oncoqmc/solver/ensemble/diffusion_kernels.h>
#include <oncoqmc/solver/ensemble/ensemble_engine.h>

namespace oncoqmc {
namespace {
MeshPart share_whole_mesh(Mesh whole, MPI_Comm world)
{
  MeshPart part;
  on_first_rank_with_threads(world, [&] { part = order_for_sweeps(std::move(whole)); });
  share_mesh(part.mesh, world);
  broadcast(part.global_vertex, 0, world);
  part.n_owned = part.global_vertex.size();
  return part;
}

/// Every rank has the whole mesh, and its operator as a graph.
class EnsembleDiscretization : public Discretization {
public:
  explicit EnsembleDiscretization(Ingredients ingredients)
      : Discretization(ingredients),
        whole(share_whole_mesh(std::move(ingredients.loaded.mesh), groups->world))
  {
    const TissueProperties tissue = {tissue_factors[diffusion_input],
                                     tissue_factors[proliferation_input], anisotropy};
    Graph graph(whole.mesh, tissue, groups->world);
    find_remnants(ingredients.settings, whole, graph.masses);
    graphs = with_remnants(std::move(graph), tissue);

    const bool tissues_matter = !tissue.on_diffusion.empty() || !anisotropy.is_isotropic();
    if (ingredients.settings.has_plain_diffusion && tissues_matter) {
      const TissueFactors none;
      const Anisotropy isotropic;
      const TissueProperties plain = {none, none, isotropic};
      plain_graphs = with_remnants(Graph(whole.mesh, plain, groups->world), plain);
    }
  }

  const MeshPart &part() const override { return whole; }
  unsigned pack_size() const override { return n_lanes; }

  std::unique_ptr<Engine> make_engine(double tolerance, Precision precision) const override
  {
    if (precision == Precision::single)
      return make_single_precision_engine(graphs, simd, tolerance);
    return std::make_unique<EnsembleEngine>(graphs, simd, tolerance);
  }

  std::unique_ptr<DiffusionSolver> make_diffusion_solver(double tolerance,
                                                         bool follows_tissues) const override
  {
    const bool is_plain = !follows_tissues && !plain_graphs.empty();
    return make_ensemble_diffusion(is_plain ? plain_graphs : graphs, simd, tolerance);
  }

  bool has_single_precision() const override { return true; }

  std::string description() const override
  {
    return format("{} samples at a time with {} instructions", n_lanes, simd.name());
  }

private:
  Graphs with_remnants(Graph of_whole, const TissueProperties &tissue) const
  {
    Graphs all;
    all.push_back(std::move(of_whole));
    all[0].is_large = is_large;
    for (unsigned n = 1; n < remnants.size(); ++n)
      all.push_back(all[0].on_remnant(whole.mesh, tissue, remnants[n]));
    return all;
  }

  MeshPart whole;
  Graphs graphs;
  Graphs plain_graphs; ///< Without tissue factors and tensor, if a species needs that.
};
} // namespace

std::shared_ptr<const Discretization>
make_ensemble_discretization(Discretization::Ingredients ingredients)
{
  return std::make_shared<EnsembleDiscretization>(std::move(ingredients));
}
} // namespace oncoqmc
