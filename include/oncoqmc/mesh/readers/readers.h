#pragma once

#include <oncoqmc/mesh/imported_mesh.h>

#include <string_view>

namespace oncoqmc {
/// The largest mesh file that is read, in bytes.
constexpr std::size_t max_mesh_file_size = std::size_t(16) << 30;

/// Reads a mesh in any supported format, which is recognised by content. `tag_array` names the
/// array with the tissue tags in formats that can hold several; empty takes the likeliest.
ImportedMesh read_mesh(const std::string &file, const std::string &tag_array = "");

/// Gmsh 2.2 and 4.1, ASCII and binary, and 4.0 ASCII.
ImportedMesh read_gmsh(std::string_view bytes, const std::string &file);

/// Medit ASCII in 2D and 3D.
ImportedMesh read_medit(std::string_view bytes, const std::string &file);

/// Legacy VTK up to 5.1, ASCII and binary.
ImportedMesh read_vtk(std::string_view bytes, const std::string &file,
                      const std::string &tag_array);

/// VTK's XML for unstructured grids, whole (.vtu) or in pieces (.pvtu).
ImportedMesh read_vtu(std::string_view bytes, const std::string &file,
                      const std::string &tag_array);

/// XDMF with HDF5 or inline data.
ImportedMesh read_xdmf(std::string_view bytes, const std::string &file,
                       const std::string &tag_array);

/// DOLFIN's HDF5File.
ImportedMesh read_dolfin(const std::string &file, const std::string &tag_array);
} // namespace oncoqmc
