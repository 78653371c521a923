#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/serialization.h>
#include <oncoqmc/base/shared_memory.h>
#include <oncoqmc/mesh/mesh_messages.h>

namespace oncoqmc {
template <typename Archive>
void serialize(Archive &archive, MeshFigures::Region &region, unsigned /*version*/)
{
  archive &region.n_cells &region.measure;
}

template <typename Archive>
void serialize(Archive &archive, MeshFigures &figures, unsigned /*version*/)
{
  archive &figures.dimension &figures.n_vertices &figures.n_cells &figures.measure;
  archive &figures.has_simplices &figures.has_hypercubes &figures.vertex_mean &figures.to_world
      .axes &figures.to_world.origin;
  archive &figures.box.low &figures.box.high &figures.world_box.low &figures.world_box.high;
  archive &figures.smallest_diameter &figures.largest_diameter;
  archive &figures.worst_quality &figures.mean_quality;
  archive &figures.pieces &figures.tissues &figures.tissue_names;
  archive &figures.geometry_hash &figures.hash;
}

/// Without the vertices and cells, which are sent as they lie in memory.
template <typename Archive>
void serialize(Archive &archive, Mesh &mesh, unsigned /*version*/)
{
  archive &mesh.dimension &mesh.tag_names &mesh.to_world.axes &mesh.to_world.origin;
}

namespace {
template <typename T>
void broadcast_object(T &object, MPI_Comm comm)
{
  std::string message = to_message(object);
  broadcast(message, 0, comm);
  if (rank_in(comm) > 0)
    object = from_message<T>(message);
}
} // namespace

void broadcast_mesh(Mesh &mesh, MPI_Comm comm)
{
  broadcast_object(mesh, comm);
  broadcast(mesh.vertices, 0, comm);
  broadcast(mesh.cells, 0, comm);
}

void share_mesh(Mesh &mesh, MPI_Comm comm)
{
  broadcast_object(mesh, comm);
  broadcast(mesh.vertices, 0, comm);
  const auto shared = std::make_shared<const SharedVector<Cell>>(
      SharedVector<Cell>::from_first_rank(std::move(mesh.cells), comm));
  mesh.cells =
      CellList(shared->size(), Adopting<Cell>({shared, const_cast<Cell *>(shared->begin())}));
}

void broadcast_figures(MeshFigures &figures, MPI_Comm comm)
{
  broadcast_object(figures, comm);
}

void send_mesh(const Mesh &mesh, unsigned receiver, MPI_Comm comm)
{
  send(to_message(mesh), receiver, comm);
  send(mesh.vertices, receiver, comm);
  send(mesh.cells, receiver, comm);
}

Mesh receive_mesh(MPI_Comm comm)
{
  auto mesh = from_message<Mesh>(receive<std::string>(0, comm));
  mesh.vertices = receive<std::vector<Point>>(0, comm);
  mesh.cells = receive<CellList>(0, comm);
  return mesh;
}
} // namespace oncoqmc
