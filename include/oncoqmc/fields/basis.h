#pragma once

#include <oncoqmc/base/shared_memory.h>
#include <oncoqmc/fields/node_interpolation.h>
#include <oncoqmc/mesh/domain.h>

#include <optional>

namespace oncoqmc {
/// The functions of a random series, in a row for each of a rank's vertices. Ranks on one node that
/// have the same vertices share one copy.
///
/// Functions that are interpolated from a grid stay on its nodes if the mesh is large. A sample's
/// sum is then interpolated instead, which takes less time and a hundredth of the memory.
struct Basis {
  /// Filled with zeros.
  Basis(const Domain &domain, std::size_t n_terms)
      : Basis(domain, n_terms, domain.part.mesh.vertices.size())
  {
  }
  Basis(const Domain &domain, std::size_t n_terms, std::size_t n_rows)
      : n_terms(n_terms), n_rows(n_rows), storage(n_rows * n_terms, domain.groups.peers)
  {
  }

  // These two are collective over the world.

  /// From a row for each node of a grid.
  static std::shared_ptr<Basis> of_nodes(const Domain &domain, std::size_t n_terms,
                                         const double *rows, NodeInterpolation grid);

  /// The same functions on another mesh of the region.
  std::shared_ptr<Basis> carry_over(const Domain &own_domain, const Domain &other) const;

  double *row(std::size_t index) const { return storage.data() + index * n_terms; }

  /// Function k at each vertex.
  std::vector<double> function(std::size_t k) const;

  std::size_t n_terms, n_rows;
  SharedArray storage;
  std::optional<NodeInterpolation> from_nodes; ///< If the rows are those of nodes.

  /// For Karhunen-Loeve modes: their eigenvalues at variance 1, and their largest residual.
  std::vector<double> eigenvalues;
  double residual = 0;
};
} // namespace oncoqmc
