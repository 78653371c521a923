#pragma once

#include <oncoqmc/mesh/mesh_part.h>

#include <utility>

namespace oncoqmc {
struct NamedField {
  std::string name;
  const std::vector<double> *values;
};

/// Writes nodal fields for ParaView, in world coordinates and double precision. Unlike DataOut, it
/// stores each vertex once instead of once for each cell, and encodes the mesh once for a series.
///
/// The vertices are in the whole mesh's order, and not in the engine's. A piece lists the number
/// that each of its own has there, as the field "vertex".
class VtuWriter {
public:
  /// The part must outlive this.
  VtuWriter(const MeshPart &part, std::string folder);

  /// Writes NAME.vtu, or on several ranks, NAME.pvtu and a piece for each. Returns that file's
  /// name. Collective.
  std::string write(const std::string &name, const std::vector<NamedField> &fields) const;

private:
  const MeshPart &part;
  std::vector<Index> order; ///< The part's vertices, as they are written.
  std::string folder, mesh_text;
};

/// Whether a text starts exactly as the files of this header do, and those of VTK or meshio do not.
bool is_own_vtk_text(const std::string &head);

/// A .pvd file that lists files with their times.
std::string print_time_series(const std::vector<std::pair<double, std::string>> &files);
} // namespace oncoqmc
