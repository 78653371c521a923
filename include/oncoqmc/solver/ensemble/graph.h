#pragma once

#include <oncoqmc/base/shared_memory.h>
#include <oncoqmc/base/simd.h>
#include <oncoqmc/fields/prior_settings.h>
#include <oncoqmc/mesh/mesh_part.h>
#include <oncoqmc/mesh/topology.h>
#include <oncoqmc/model/coefficient.h>
#include <oncoqmc/model/surgery.h>
#include <oncoqmc/records/anisotropy.h>
#include <oncoqmc/solver/diffusion_solver.h>

#include <algorithm>

namespace oncoqmc {
/// The mesh, numbered for Gauss-Seidel sweeps: each block is compact in space, and within it
/// consecutive vertices are seldom neighbours, so that their updates overlap in the processor.
MeshPart order_for_sweeps(Mesh whole);

/// A place in a LaneVector, counted in doubles: the processor can address that without a shift.
class LaneOffset {
public:
  explicit LaneOffset(Index index = 0) : offset(index * n_lanes) {}

  Index index() const { return offset / n_lanes; }

  template <typename L>
  const L &in(const L *array) const
  {
    return *reinterpret_cast<const L *>(reinterpret_cast<const double *>(array) + offset);
  }

private:
  Index offset;
};

/// What scales and directs the coefficients in each cell.
struct TissueProperties {
  const TissueFactors &on_diffusion, &on_growth;
  const Anisotropy &anisotropy;
};

/// The discrete operator with the coefficients left open. Its stiffness matrix is
/// (K u)_i = sum over edges ij of w_ij (u_i - u_j), and w is linear in the nodal diffusivity.
struct Graph {
  /// The first rank of `comm` builds it for all, and a node holds its large arrays once.
  /// Collective.
  Graph(const Mesh &mesh, const TissueProperties &tissue, MPI_Comm comm);

  /// The same vertices and edges, with the integrals over a remnant's cells alone. A vertex without
  /// any keeps its mass, so that its equation says u = 0 and does not vanish.
  Graph on_remnant(const Mesh &mesh, const TissueProperties &tissue, const Remnant &remnant) const;

  Index n_vertices() const { return masses.size(); }
  Index n_edges() const { return share_start.size() - 1; }
  Index n_blocks() const { return block_neighbours.size(); }

  /// A block's first vertex, and the one after its last.
  std::pair<Index, Index> vertices_of(Index block) const
  {
    return {block * block_size, std::min((block + 1) * block_size, n_vertices())};
  }

  struct Link {
    LaneOffset neighbour, edge;
  };
  std::vector<Index> link_start = {0};
  SharedVector<Link> links; ///< For each vertex; without edges whose weight is always zero.

  struct Edge {
    LaneOffset low, high;
  };
  SharedVector<Edge> edges;      ///< In the order of their lower vertices.
  std::vector<Index> first_edge; ///< Of each block, and then their number.

  /// Consecutive vertices of one block with the same number of links.
  struct Run {
    Index first, last, row_length;
  };
  std::vector<Index> run_start = {0}; ///< For each block.
  std::vector<Run> runs;

  /// Edge e weighs the sum of share[s] * a[share_vertex[s]] from share_start[e] on. The
  /// diffusivity a has the layers of TissueFactors, and `share_vertex` counts through them all.
  SharedVector<Index> share_start, share_vertex;
  SharedVector<double> share;

  std::vector<double> masses, inverse_masses;
  /// The tissues' factors on proliferation, lumped: a share for each layer.
  std::vector<double> growth_factors;
  std::array<unsigned, n_fields> n_layers;

  bool is_large = false; ///< Whether a sweep over all of it waits for the memory.

  IndexLists block_neighbours; ///< Each block is among its own.

  /// The blocks in the order of a few interleaved passes: a block's next visit comes as soon as its
  /// neighbours have had as many as itself, when they are all still in the cache.
  std::vector<Index> wavefront;

private:
  void link_vertices(MPI_Comm comm);
  void link_blocks();
};

/// The graph of the whole mesh, and then that of what each surgery leaves.
using Graphs = std::vector<Graph>;
} // namespace oncoqmc
