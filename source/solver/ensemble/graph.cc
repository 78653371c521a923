#include <oncoqmc/base/files.h>
#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/mesh/cell_quadrature.h>
#include <oncoqmc/solver/ensemble/graph.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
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
      // What round-off leaves of a right angle.
      const double negligible = 1e-14 * quadrature.stiffness(i, i);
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

/// Adds up the integrals over the cells around one vertex.
class RowIntegrator {
public:
  struct Row {
    std::vector<Share> shares; ///< Of its edges to higher neighbours.
    double mass = 0;
    std::vector<double> growing_masses; ///< For each layer.

    void set_growth_factors(Graph &graph, Index vertex) const
    {
      for (std::size_t layer = 0; layer < growing_masses.size(); ++layer)
        graph.growth_factors[layer * graph.n_vertices() + vertex] =
            growing_masses[layer] / graph.masses[vertex];
    }
  };

  RowIntegrator(const Mesh &mesh, const IndexLists &cells, const TissueProperties &tissue,
                const Remnant &remnant)
      : mesh(mesh), cells(cells), tissue(tissue), remnant(remnant)
  {
  }

  const Row &operator()(Index vertex)
  {
    row.shares.clear();
    row.mass = 0;
    row.growing_masses.assign(tissue.on_growth.n_layers(), 0);
    for (const Index c : cells[vertex])
      if (remnant.has_cell(c))
        add_cell(mesh.cells[c], vertex);
    return row;
  }

private:
  void add_cell(const Cell &cell, Index vertex)
  {
    const Anisotropy &anisotropy = tissue.anisotropy;
    const auto &values = integrals.of(
        mesh, cell, anisotropy.is_isotropic() ? nullptr : anisotropy.at(mesh.centre(cell)));
    const std::size_t corner = std::find(cell.begin(), cell.end(), vertex) - cell.begin();
    const double factor = tissue.on_diffusion(cell.tag);
    const Index start_of_layer = tissue.on_diffusion.layer(cell.tag) * mesh.vertices.size();
    for (const auto &[j, k, value] : values.shares[corner])
      if (cell[j] > vertex && factor > 0)
        add_share(row.shares, {cell[j], start_of_layer + cell[k], factor * value});
    row.mass += values.masses[corner];
    row.growing_masses[tissue.on_growth.layer(cell.tag)] +=
        values.masses[corner] * tissue.on_growth(cell.tag);
  }

  const Mesh &mesh;
  const IndexLists &cells;
  const TissueProperties &tissue;
  const Remnant &remnant;
  CellIntegrals integrals;
  Row row;
};

/// Gives a vertex's edges to higher neighbours these shares, which must be some of those they have.
void replace_shares(const Graph &graph, Index vertex, const std::vector<Share> &shares,
                    std::vector<double> &values)
{
  auto next = shares.begin(); // Both lists are sorted by neighbour and source.
  for (Index l = graph.link_start[vertex]; l < graph.link_start[vertex + 1]; ++l) {
    const Index neighbour = graph.links[l].neighbour.index(), edge = graph.links[l].edge.index();
    if (neighbour < vertex)
      continue;
    for (Index s = graph.share_start[edge]; s < graph.share_start[edge + 1]; ++s) {
      const bool remains = next != shares.end() && next->neighbour == neighbour &&
                           next->source == graph.share_vertex[s];
      values[s] = remains ? (next++)->value : 0;
    }
  }
}

/// The edges from some consecutive vertices to their higher neighbours.
struct EdgeList {
  void append(Index vertex, const std::vector<Share> &shares)
  {
    for (auto entry = shares.begin(); entry != shares.end();) {
      const Index neighbour = entry->neighbour;
      edges.push_back({LaneOffset(vertex), LaneOffset(neighbour)});
      for (; entry != shares.end() && entry->neighbour == neighbour; ++entry) {
        share_vertex.push_back(entry->source);
        share.push_back(entry->value);
      }
      share_start.push_back(share.size());
    }
  }

  std::vector<Graph::Edge> edges;
  std::vector<Index> share_start = {0}, share_vertex;
  std::vector<double> share;
};

EdgeList join(std::vector<EdgeList> lists, std::size_t n_vertices)
{
  std::size_t n_edges = 0, n_shares = 0;
  for (const EdgeList &list : lists) {
    n_edges += list.edges.size();
    n_shares += list.share.size();
  }
  if (n_shares > UINT32_MAX || std::max(n_edges, n_vertices) >= UINT32_MAX / n_lanes)
    throw InputError("Solver/Engine", "the mesh is too large for the ensemble engine",
                     "Use the distributed engine, with several Ranks per sample");
  EdgeList all;
  all.edges.reserve(n_edges);
  all.share_vertex.reserve(n_shares);
  all.share.reserve(n_shares);
  const auto append = [](auto &whole, const auto &part) {
    whole.insert(whole.end(), part.begin(), part.end());
  };
  for (EdgeList &list : lists) {
    for (std::size_t edge = 1; edge < list.share_start.size(); ++edge)
      all.share_start.push_back(all.share.size() + list.share_start[edge]);
    append(all.edges, list.edges);
    append(all.share_vertex, list.share_vertex);
    append(all.share, list.share);
    list = {};
  }
  return all;
}

/// Sets the graph's masses and growth factors, and returns its edges.
EdgeList integrate(const Mesh &mesh, const TissueProperties &tissue, Graph &graph)
{
  const std::size_t n_vertices = mesh.vertices.size();
  graph.masses.resize(n_vertices);
  graph.growth_factors.resize(tissue.on_growth.n_layers() * n_vertices);
  const IndexLists cells = cells_at_vertices(mesh);
  const Remnant whole;
  std::vector<EdgeList> lists(n_vertices / usual_grain + 1);
  for_each_range(n_vertices, usual_grain, [&](std::size_t first, std::size_t end) {
    RowIntegrator integrate_row(mesh, cells, tissue, whole);
    for (Index vertex = first; vertex < end; ++vertex) {
      const RowIntegrator::Row &row = integrate_row(vertex);
      graph.masses[vertex] = row.mass;
      row.set_growth_factors(graph, vertex);
      lists[first / usual_grain].append(vertex, row.shares);
    }
  });
  return join(std::move(lists), n_vertices);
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

Graph::Graph(const Mesh &mesh, const TissueProperties &tissue, MPI_Comm comm)
    : n_layers{tissue.on_diffusion.n_layers(), tissue.on_growth.n_layers()}
{
  EdgeList list;
  on_first_rank_with_threads(comm, [&] { list = integrate(mesh, tissue, *this); });
  const auto send_all = [&](auto &...arrays) { (broadcast(arrays, 0, comm), ...); };
  send_all(masses, growth_factors);
  edges = SharedVector<Edge>::from_first_rank(std::move(list.edges), comm);
  share_start = SharedVector<Index>::from_first_rank(std::move(list.share_start), comm);
  share_vertex = SharedVector<Index>::from_first_rank(std::move(list.share_vertex), comm);
  share = SharedVector<double>::from_first_rank(std::move(list.share), comm);
  for (const double mass : masses)
    inverse_masses.push_back(1 / mass);
  link_vertices(comm);
  link_blocks();
}

Graph Graph::on_remnant(const Mesh &mesh, const TissueProperties &tissue,
                        const Remnant &remnant) const
{
  Graph smaller = *this;
  std::vector<double> values(share.begin(), share.end());
  const IndexLists cells = cells_at_vertices(mesh);
  RowIntegrator integrate_row(mesh, cells, tissue, remnant);
  const auto is_left = [&](Index cell) { return remnant.has_cell(cell); };
  for (Index vertex = 0; vertex < n_vertices(); ++vertex) {
    if (std::all_of(cells[vertex].begin(), cells[vertex].end(), is_left))
      continue;
    const RowIntegrator::Row &row = integrate_row(vertex);
    const double mass = row.mass > 0 ? row.mass : masses[vertex];
    smaller.masses[vertex] = mass;
    smaller.inverse_masses[vertex] = 1 / mass;
    row.set_growth_factors(smaller, vertex);
    replace_shares(*this, vertex, row.shares, values);
  }
  smaller.share = SharedVector<double>(std::move(values));
  return smaller;
}

void Graph::link_vertices(MPI_Comm comm)
{
  link_start.assign(n_vertices() + 1, 0);
  for (const auto [low, high] : edges) {
    ++link_start[low.index() + 1];
    ++link_start[high.index() + 1];
  }
  std::partial_sum(link_start.begin(), link_start.end(), link_start.begin());
  std::vector<Link> all(rank_in(comm) == 0 ? link_start.back() : 0);
  std::vector<Index> next_link = link_start;
  for (Index edge = 0; edge < all.size() / 2; ++edge) {
    const auto [low, high] = edges[edge];
    all[next_link[low.index()]++] = {high, LaneOffset(edge)};
    all[next_link[high.index()]++] = {low, LaneOffset(edge)};
  }
  links = SharedVector<Link>::from_first_rank(std::move(all), comm);
}

void Graph::link_blocks()
{
  std::vector<Index> blocks;
  for (Index block = 0; block * block_size < n_vertices(); ++block) {
    const auto [first, end] = vertices_of(block);
    blocks = {block};
    for (Index l = link_start[first]; l < link_start[end]; ++l)
      if (const Index other = links[l].neighbour.index() / block_size; other != block)
        blocks.push_back(other);
    block_neighbours.append_distinct(blocks);

    for (Index vertex = first; vertex < end; ++vertex) {
      const Index row_length = link_start[vertex + 1] - link_start[vertex];
      if (vertex == first || runs.back().row_length != row_length)
        runs.push_back({vertex, vertex, row_length});
      ++runs.back().last;
    }
    run_start.push_back(runs.size());

    const auto is_earlier = [start = first](const Edge &edge) { return edge.low.index() < start; };
    first_edge.push_back(std::partition_point(edges.begin(), edges.end(), is_earlier) -
                         edges.begin());
  }
  first_edge.push_back(n_edges());
  wavefront = interleave_passes(block_neighbours, 4);
}
} // namespace oncoqmc
