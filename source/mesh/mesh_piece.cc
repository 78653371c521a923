#include <oncoqmc/mesh/mesh_messages.h>
#include <oncoqmc/mesh/mesh_piece.h>
#include <oncoqmc/mesh/topology.h>

#include <algorithm>

namespace oncoqmc {
namespace {
std::vector<unsigned> partition(const Mesh &mesh, std::size_t n_ranks)
{
  std::vector<Point> centres;
  centres.reserve(mesh.cells.size());
  for (const Cell &cell : mesh.cells)
    centres.push_back(mesh.centre(cell));
  std::vector<Index> order = index_range(centres.size());
  sort_by_bisection(order, centres, (order.size() + n_ranks - 1) / n_ranks);
  std::vector<unsigned> owner(order.size());
  for (std::size_t i = 0; i < order.size(); ++i)
    owner[order[i]] = i * n_ranks / order.size();
  return owner;
}

MeshPiece cut_out(const Mesh &whole, const std::vector<unsigned> &owner, unsigned rank)
{
  std::vector<bool> touched(whole.vertices.size());
  for (std::size_t c = 0; c < whole.cells.size(); ++c)
    if (owner[c] == rank)
      for (const Index vertex : whole.cells[c])
        touched[vertex] = true;

  constexpr Index unseen = ~Index(0);
  MeshPiece piece{{whole.dimension, {}, {}, whole.tag_names, whole.to_world}};
  std::vector<Index> local_vertex(whole.vertices.size(), unseen);
  for (Index c = 0; c < whole.cells.size(); ++c) {
    const Cell &cell = whole.cells[c];
    if (std::none_of(cell.begin(), cell.end(), [&](Index vertex) { return touched[vertex]; }))
      continue;
    for (Index &vertex : piece.mesh.cells.emplace_back(cell)) {
      if (local_vertex[vertex] == unseen) {
        local_vertex[vertex] = piece.global_vertex.size();
        piece.global_vertex.push_back(vertex);
        piece.mesh.vertices.push_back(whole.vertices[vertex]);
      }
      vertex = local_vertex[vertex];
    }
    piece.global_cell.push_back(c);
    piece.owner.push_back(owner[c]);
  }
  return piece;
}
} // namespace

MeshPiece scatter_mesh(Mesh whole, const ProcessGroups &groups)
{
  MeshPiece piece;
  groups.run_on_first([&] {
    MPI_Comm comm = groups.group;
    if (rank_in(comm) > 0) {
      piece = {receive_mesh(comm), receive<std::vector<Index>>(0, comm),
               receive<std::vector<Index>>(0, comm), receive<std::vector<unsigned>>(0, comm)};
      return;
    }
    const std::vector<unsigned> owner = partition(whole, size_of(comm));
    for (unsigned rank = size_of(comm) - 1; rank > 0; --rank) {
      piece = cut_out(whole, owner, rank);
      send_mesh(piece.mesh, rank, comm);
      send(piece.global_vertex, rank, comm);
      send(piece.global_cell, rank, comm);
      send(piece.owner, rank, comm);
    }
    piece = cut_out(whole, owner, 0);
    whole = {};
  });
  broadcast_mesh(piece.mesh, groups.peers);
  broadcast(piece.global_vertex, 0, groups.peers);
  broadcast(piece.global_cell, 0, groups.peers);
  broadcast(piece.owner, 0, groups.peers);
  return piece;
}
} // namespace oncoqmc
