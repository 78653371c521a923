#include <oncoqmc/base/errors.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/solver/ensemble/graph.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Sorts one block's vertices by their number of neighbours, which gives long runs of equal rows,
/// and then by a greedy colouring.
void sort_by_colour(Index *first, Index *last, const IndexLists &neighbours,
                    std::vector<int> &colour)
{
  for (const Index *vertex = first; vertex != last; ++vertex) {
    const auto is_taken = [&](Index other) {
      return other != *vertex && colour[other] == colour[*vertex];
    };
    colour[*vertex] = 0;
    while (std::any_of(neighbours[*vertex].begin(), neighbours[*vertex].end(), is_taken))
      ++colour[*vertex];
  }
  const auto key = [&](Index v) {
    return std::tuple(neighbours[v].end() - neighbours[v].begin(), colour[v], v);
  };
  std::sort(first, last, [&](Index a, Index b) { return key(a) < key(b); });
  std::for_each(first, last, [&](Index vertex) { colour[vertex] = -1; });
}

/// The weights of the edges from one vertex to all higher ones: (neighbour, source) -> share.
using RowShares = std::map<std::pair<Index, Index>, double>;

void add_cell(const Cell &cell, Index vertex, double factor, const CellQuadrature &quadrature,
              RowShares &shares)
{
  const auto i = static_cast<unsigned>(std::find(cell.begin(), cell.end(), vertex) - cell.begin());
  // A right angle gives zero up to round-off.
  const double negligible = 1e-14 * quadrature.stiffness(i, i);
  for (unsigned j = 0; j < cell.size(); ++j)
    for (unsigned k = 0; cell[j] > vertex && k < cell.size(); ++k)
      if (const double value = quadrature.stiffness(i, j, k);
          factor * std::abs(value) > factor * negligible)
        shares[{cell[j], cell[k]}] -= factor * value;
}

std::vector<Index> interleave_passes(const IndexLists &neighbours, unsigned n_passes)
{
  std::vector<Index> order;
  std::vector<unsigned> visits(neighbours.size());
  for (Index start = 0; start < visits.size(); ++start) {
    ++visits[start];
    order.push_back(start);
    for (std::size_t done = order.size() - 1; done < order.size(); ++done)
      for (const Index b : neighbours[order[done]]) {
        const auto caught_up = [&](Index other) { return visits[other] >= visits[b]; };
        if (visits[b] > 0 && visits[b] < n_passes &&
            std::all_of(neighbours[b].begin(), neighbours[b].end(), caught_up)) {
          ++visits[b];
          order.push_back(b);
        }
      }
  }
  return order;
}
} // namespace

MeshPart order_for_sweeps(Mesh whole)
{
  const std::size_t n = whole.vertices.size();
  std::vector<Index> order = index_range(n);
  sort_by_bisection(order, whole.vertices, block_size);
  const IndexLists neighbours = vertex_neighbours(whole);
  std::vector<int> colour(n, -1);
  for (std::size_t first = 0; first < n; first += block_size)
    sort_by_colour(order.data() + first,
                   order.data() + std::min<std::size_t>(first + block_size, n), neighbours, colour);
  MeshPart part{std::move(whole), order, n};
  part.mesh.reorder_vertices(order);
  return part;
}

Graph::Graph(const Mesh &mesh, const TissueFactors &on_diffusion, const TissueFactors &on_growth)
    : masses(mesh.vertices.size()), growth_factors(masses.size())
{
  const IndexLists cells = cells_at_vertices(mesh);
  std::vector<std::vector<Link>> rows(masses.size());
  CellQuadrature quadrature;
  for (Index vertex = 0; vertex < n_vertices(); ++vertex) {
    if (vertex % block_size == 0)
      first_edge.push_back(n_edges());
    RowShares shares;
    for (const Index c : cells[vertex]) {
      const Cell &cell = mesh.cells[c];
      quadrature.reinit(mesh, cell);
      add_cell(cell, vertex, on_diffusion(cell.tag), quadrature, shares);
      const double mass =
          quadrature.lumped_mass(std::find(cell.begin(), cell.end(), vertex) - cell.begin());
      masses[vertex] += mass;
      growth_factors[vertex] += mass * on_growth(cell.tag);
    }
    inverse_masses.push_back(1 / masses[vertex]);
    growth_factors[vertex] /= masses[vertex];

    for (auto entry = shares.begin(); entry != shares.end();) {
      const Index neighbour = entry->first.first;
      edges.push_back({LaneOffset(vertex), LaneOffset(neighbour)});
      rows[vertex].push_back({LaneOffset(neighbour), LaneOffset(n_edges())});
      rows[neighbour].push_back({LaneOffset(vertex), LaneOffset(n_edges())});
      for (; entry != shares.end() && entry->first.first == neighbour; ++entry) {
        share_vertex.push_back(entry->first.second);
        share.push_back(entry->second);
      }
      if (share.size() > UINT32_MAX || n_edges() >= UINT32_MAX / n_lanes)
        throw InputError("Solver/Engine", "the mesh is too large for the ensemble engine",
                         "Use the distributed engine, with several Ranks per sample");
      share_start.push_back(share.size());
    }
  }

  first_edge.push_back(n_edges());

  std::vector<Index> blocks;
  for (Index vertex = 0; vertex < n_vertices(); ++vertex) {
    blocks.push_back(vertex / block_size);
    for (const Link &link : rows[vertex]) {
      links.push_back(link);
      blocks.push_back(link.neighbour.index() / block_size);
    }
    link_start.push_back(links.size());
    if (vertex % block_size == 0 || runs.back().row_length != rows[vertex].size())
      runs.push_back({vertex, vertex, static_cast<Index>(rows[vertex].size())});
    ++runs.back().last;
    if ((vertex + 1) % block_size == 0 || vertex + 1 == n_vertices()) {
      block_neighbours.append_distinct(blocks);
      blocks.clear();
      run_start.push_back(runs.size());
    }
  }
  wavefront = interleave_passes(block_neighbours, 4);
}
} // namespace oncoqmc
