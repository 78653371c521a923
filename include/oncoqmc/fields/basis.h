#pragma once

#include <oncoqmc/base/parallel.h>
#include <oncoqmc/fields/field_settings.h>
#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// The functions of a random series at a rank's vertices. Ranks on one node that have the same
/// vertices share one copy.
struct Basis {
  Basis(std::size_t n_vertices, std::size_t n_terms, MPI_Comm peers)
      : n_terms(n_terms), storage(n_vertices * n_terms, peers)
  {
  }

  double *row(std::size_t vertex) const { return storage.data() + vertex * n_terms; }

  std::size_t n_terms;
  SharedArray storage;

  /// For Karhunen-Loeve modes: their eigenvalues at variance 1, and their largest residual.
  std::vector<double> eigenvalues;
  double residual = 0;
};

/// The products over all axes of sin(k pi s), where s is the position in `box`, scaled to [0, 1].
void fill_with_sines(Basis &basis, const Mesh &mesh, const BoundingBox &box);

/// The Karhunen-Loeve modes of a field on `whole`, at the vertices that `wanted` lists, from the
/// cache or computed. Collective over the world.
void fill_with_modes(Basis &basis, const FieldSettings &field, const KlSettings &settings,
                     const Mesh &whole, const std::vector<Index> &wanted,
                     const ProcessGroups &groups);

/// Interpolates a basis that is known at all vertices of `coarse` to those of `fine`.
void fill_by_interpolation(Basis &basis, const Mesh &fine, const Basis &known, const Mesh &coarse);
} // namespace oncoqmc
