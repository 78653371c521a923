#pragma once

#include <oncoqmc/mesh/mesh_figures.h>

#include <mpi.h>

namespace oncoqmc {
// Only the first rank reads a mesh. These pass it, or pieces of it, on.

void broadcast_mesh(Mesh &mesh, MPI_Comm comm);
/// The same for a mesh that no longer changes. Its cells are then held once on each node.
void share_mesh(Mesh &mesh, MPI_Comm comm);
void broadcast_figures(MeshFigures &figures, MPI_Comm comm);

void send_mesh(const Mesh &mesh, unsigned receiver, MPI_Comm comm);
Mesh receive_mesh(MPI_Comm comm);
} // namespace oncoqmc
