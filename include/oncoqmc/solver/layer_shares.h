#pragma once

#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// Turns the layers of a coefficient into one value at each vertex of the part: the mean over the
/// cells around it, each with its tissue's factor.
struct LayerShares {
  /// Without tissues there is the first layer alone, with the share 1. Collective over the parts.
  LayerShares(const Discretization &discretization, unsigned field, unsigned n_surgeries,
              bool with_tissues)
      : n_vertices(discretization.masses().size()),
        shares(with_tissues && !discretization.tissue_factors[field].empty()
                   ? discretization.lumped_tissue_factors(field, n_surgeries)
                   : std::vector<double>(n_vertices, 1))
  {
  }

  /// `value_in` gives a layer's value at that vertex.
  template <typename Function>
  Lanes mean_at(Index vertex, const Function &value_in) const
  {
    Lanes sum = {};
    for (unsigned layer = 0; layer * n_vertices < shares.size(); ++layer)
      sum += shares[layer * n_vertices + vertex] * value_in(layer);
    return sum;
  }

  std::size_t n_vertices;
  std::vector<double> shares; ///< Layer after layer.
};
} // namespace oncoqmc
