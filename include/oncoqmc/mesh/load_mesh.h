#pragma once

#include <oncoqmc/base/parallel.h>
#include <oncoqmc/imaging/image_file.h>
#include <oncoqmc/mesh/mesh_figures.h>
#include <oncoqmc/mesh/mesh_settings.h>
#include <oncoqmc/mesh/repair.h>

namespace oncoqmc {
/// A mesh in RAS mm. Only the first rank of the world, which reads it, has the meshes themselves.
struct LoadedMesh : RepairedMesh {
  /// Builds the box, meshes the image, or reads and repairs the file; then refines it. Collective.
  LoadedMesh(const MeshSettings &settings, const ImageSettings &images, MPI_Comm world);

  /// Takes the mesh that `make` returns on the first rank. Collective.
  LoadedMesh(const std::function<Mesh()> &make, MPI_Comm world);

  MeshFigures figures;

  /// For hypercubes: `mesh` is `coarse`, refined so often. Without refinements, `coarse` is empty.
  Mesh coarse;
  unsigned n_refinements = 0;

private:
  void load_coarsened(MeshSettings settings, const ImageSettings &images);
  void load(const MeshSettings &settings, const ImageSettings &images);
};
} // namespace oncoqmc
