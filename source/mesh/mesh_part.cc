#include <oncoqmc/base/parallel.h>
#include <oncoqmc/mesh/mesh_part.h>

#include <algorithm>

namespace oncoqmc {
namespace {
// Only vertices that some rank holds without owning them take part, so the traffic follows the
// size of the interfaces.
void reduce_over_parts(const MeshPart &part, MPI_Op operation, double neutral,
                       std::vector<double> &nodal)
{
  MPI_Comm comm = part.comm;
  const std::vector<Index> &global_vertex = part.global_vertex;
  if (size_of(comm) == 1)
    return;
  std::vector<double> shared = gather(
      {global_vertex.data() + part.n_owned, global_vertex.data() + global_vertex.size()}, comm);
  std::sort(shared.begin(), shared.end());
  broadcast(shared, 0, comm);

  std::vector<double> combined(shared.size(), neutral);
  std::vector<std::pair<std::size_t, std::size_t>> places;
  for (std::size_t vertex = 0; vertex < nodal.size(); ++vertex)
    if (const auto found = std::lower_bound(shared.begin(), shared.end(), global_vertex[vertex]);
        found != shared.end() && *found == global_vertex[vertex]) {
      places.emplace_back(vertex, found - shared.begin());
      combined[places.back().second] = nodal[vertex];
    }
  reduce(combined, operation, comm);
  for (const auto &[vertex, place] : places)
    nodal[vertex] = combined[place];
}
} // namespace

void MeshPart::sum_over_parts(std::vector<double> &nodal) const
{
  reduce_over_parts(*this, MPI_SUM, 0, nodal);
}

void MeshPart::minimum_over_parts(std::vector<double> &nodal) const
{
  reduce_over_parts(*this, MPI_MIN, HUGE_VAL, nodal);
}

std::vector<double> MeshPart::on_whole_mesh(const std::vector<double> &nodal) const
{
  const double n_vertices = reduce(static_cast<double>(n_owned), MPI_SUM, comm);
  std::vector<double> whole(static_cast<std::size_t>(n_vertices));
  for (std::size_t vertex = 0; vertex < n_owned; ++vertex)
    whole[global_vertex[vertex]] = nodal[vertex];
  reduce(whole, MPI_SUM, comm); // Each vertex has one owner.
  return whole;
}

Mesh MeshPart::assemble_whole() const
{
  if (rank_in(comm) > 0) {
    send(global_vertex, 0, comm);
    send(mesh.vertices, 0, comm);
    send(mesh.cells, 0, comm);
    return {};
  }
  Mesh whole{mesh.dimension, {}, {}, mesh.tag_names, mesh.to_world};
  const auto add = [&](const std::vector<Index> &numbers, const std::vector<Point> &vertices,
                       const CellList &cells) {
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      whole.vertices.resize(std::max<std::size_t>(whole.vertices.size(), numbers[i] + 1));
      whole.vertices[numbers[i]] = vertices[i];
    }
    for (const Cell &cell : cells)
      for (Index &vertex : whole.cells.emplace_back(cell))
        vertex = numbers[vertex];
  };
  add(global_vertex, mesh.vertices, mesh.cells);
  for (unsigned rank = 1; rank < size_of(comm); ++rank) {
    const auto numbers = receive<std::vector<Index>>(rank, comm);
    const auto vertices = receive<std::vector<Point>>(rank, comm);
    add(numbers, vertices, receive<CellList>(rank, comm));
  }
  if (size_of(comm) > 1) // So that combined over the cells do not depend on the partition.
    std::sort(whole.cells.begin(), whole.cells.end(),
              [](const Cell &a, const Cell &b) { return a.corners < b.corners; });
  return whole;
}
} // namespace oncoqmc
