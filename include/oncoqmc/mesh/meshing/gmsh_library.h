#pragma once

#include <oncoqmc/mesh/mesh.h>
#include <oncoqmc/mesh/meshing/outline.h>

namespace oncoqmc {
// The calls into the Gmsh library. None of them lets it open a file.

/// Fills the regions with triangles whose sides are about `size` long.
Mesh triangulate(const std::vector<Region> &regions, double size);

/// Writes Gmsh 4.1 ASCII in world coordinates, with a physical group for each tag.
void write_gmsh(const Mesh &mesh, const std::string &file);
} // namespace oncoqmc
