#pragma once

#include <oncoqmc/mesh/domain.h>

namespace oncoqmc {
/// The functions of a random series at a rank's vertices. Ranks on one node that have the same
/// vertices share one copy.
struct Basis {
  Basis(const Domain &domain, std::size_t n_terms)
      : n_terms(n_terms), storage(domain.part.mesh.vertices.size() * n_terms, domain.groups.peers)
  {
  }

  double *row(std::size_t vertex) const { return storage.data() + vertex * n_terms; }

  /// Fills this basis with the linear interpolant of one on another mesh of the same region.
  /// Collective.
  void interpolate(const Domain &domain, const Basis &known, const Domain &known_domain);

  std::size_t n_terms;
  SharedArray storage;

  /// For Karhunen-Loeve modes: their eigenvalues at variance 1, and their largest residual.
  std::vector<double> eigenvalues;
  double residual = 0;
};
} // namespace oncoqmc
