#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/solver/ensemble/graph.h>

#include <algorithm>
#include <numeric>
#include <tuple>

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

/// A share of a source vertex's diffusivity in the weight of the edge to a higher neighbour.
struct Share {
  Index neighbour, source;
  double value;
};

/// The element integrals of a cell. Meshes from scans and boxes have only a few kinds of cell, so
/// the last of each kind is remembered.
class CellIntegrals {
public:
  struct Values {
    std::array<Point, 8> offsets;
    const Affine *fibres;
    CellShape shape;
    std::vector<double> masses;
    std::vector<std::vector<Share>> shares; ///< For each corner, in the numbers of the corners.
  };

  const Values &of(const Mesh &mesh, const Cell &cell, const Affine *fibres)
  {
    std::array<Point, 8> offsets = {};
    for (unsigned i = 1; i < cell.size(); ++i)
      offsets[i] = mesh.vertices[cell[i]] - mesh.vertices[cell[0]];
    Values &values =
        remembered[hash_bytes(offsets.data(), cell.size() * sizeof(Point)) % remembered.size()];
    if (values.offsets != offsets || values.fibres != fibres || values.shape != cell.shape) {
      values.offsets = offsets;
      values.fibres = fibres;
      values.shape = cell.shape;
      quadrature.reinit(mesh, cell);
      integrate(cell.size(), values);
    }
    return values;
  }

private:
  void integrate(unsigned n, Values &values) const
  {
    values.masses.resize(n);
    values.shares.resize(n);
    for (unsigned i = 0; i < n; ++i) {
      values.masses[i] = quadrature.lumped_mass(i);
      values.shares[i].clear();
      const double negligible =
          1e-14 * quadrature.stiffness(i, i); // What round-off leaves of a right angle.
      for (unsigned j = 0; j < n; ++j) {
        std::array<double, 8> sums = {};
        for (unsigned q = 0; q < quadrature.size() && j != i; ++q) {
          const Point &gradient = quadrature.gradient(i, q);
          const double product = dot(values.fibres ? values.fibres->linear(gradient) : gradient,
                                     quadrature.gradient(j, q));
          for (unsigned k = 0; k < n; ++k)
            sums[k] += quadrature.weight(q) * quadrature.value(k, q) * product;
        }
        for (unsigned k = 0; k < n; ++k)
          if (std::abs(sums[k]) > negligible)
            values.shares[i].push_back({j, k, -sums[k]});
      }
    }
  }

  CellQuadrature quadrature;
  std::vector<Values> remembered = std::vector<Values>(1021);
};

/// Adds to a list that stays sorted by neighbour and source.
void add_share(std::vector<Share> &shares, const Share &share)
{
  const auto place =
      std::lower_bound(shares.begin(), shares.end(), share, [](const Share &a, const Share &b) {
        return std::pair(a.neighbour, a.source) < std::pair(b.neighbour, b.source);
      });
  if (place != shares.end() && place->neighbour == share.neighbour && place->source == share.source)
    place->value += share.value;
  else
    shares.insert(place, share);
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

Graph::Graph(const Mesh &mesh, const TissueFactors &on_diffusion, const TissueFactors &on_growth,
             const Anisotropy &anisotropy)
    : masses(mesh.vertices.size()), growth_factors(masses.size())
{
  const IndexLists cells = cells_at_vertices(mesh);
  std::vector<Index> row_lengths(masses.size());
  CellIntegrals integrals;
  std::vector<Share> shares;
  for (Index vertex = 0; vertex < n_vertices(); ++vertex) {
    if (vertex % block_size == 0)
      first_edge.push_back(n_edges());
    shares.clear();
    for (const Index c : cells[vertex]) {
      const Cell &cell = mesh.cells[c];
      const auto &values = integrals.of(
          mesh, cell, anisotropy.is_isotropic() ? nullptr : anisotropy.at(mesh.centre(cell)));
      const std::size_t corner = std::find(cell.begin(), cell.end(), vertex) - cell.begin();
      const double factor = on_diffusion(cell.tag);
      for (const auto &[j, k, value] : values.shares[corner])
        if (cell[j] > vertex && factor > 0)
          add_share(shares, {cell[j], cell[k], factor * value});
      masses[vertex] += values.masses[corner];
      growth_factors[vertex] += values.masses[corner] * on_growth(cell.tag);
    }
    inverse_masses.push_back(1 / masses[vertex]);
    growth_factors[vertex] /= masses[vertex];

    for (auto entry = shares.begin(); entry != shares.end();) {
      const Index neighbour = entry->neighbour;
      edges.push_back({LaneOffset(vertex), LaneOffset(neighbour)});
      ++row_lengths[vertex];
      ++row_lengths[neighbour];
      for (; entry != shares.end() && entry->neighbour == neighbour; ++entry) {
        share_vertex.push_back(entry->source);
        share.push_back(entry->value);
      }
      if (share.size() > UINT32_MAX || n_edges() >= UINT32_MAX / n_lanes)
        throw InputError("Solver/Engine", "the mesh is too large for the ensemble engine",
                         "Use the distributed engine, with several Ranks per sample");
      share_start.push_back(share.size());
    }
  }

  first_edge.push_back(n_edges());

  link_start.resize(n_vertices() + 1);
  std::partial_sum(row_lengths.begin(), row_lengths.end(), link_start.begin() + 1);
  links.assign(link_start.back(), {LaneOffset(0), LaneOffset(0)});
  std::vector<Index> next_link = link_start, blocks;
  for (Index edge = 0; edge < n_edges(); ++edge) {
    const auto [low, high] = edges[edge];
    links[next_link[low.index()]++] = {high, LaneOffset(edge)};
    links[next_link[high.index()]++] = {low, LaneOffset(edge)};
  }

  for (Index vertex = 0; vertex < n_vertices(); ++vertex) {
    blocks.push_back(vertex / block_size);
    for (Index l = link_start[vertex]; l < link_start[vertex + 1]; ++l)
      blocks.push_back(links[l].neighbour.index() / block_size);
    if (vertex % block_size == 0 || runs.back().row_length != row_lengths[vertex])
      runs.push_back({vertex, vertex, row_lengths[vertex]});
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
