#pragma once

#include <oncoqmc/base/simd.h>

namespace oncoqmc {
/// Fields are made for this many samples at once, so the basis is read once for all of them.
constexpr unsigned max_packs = 4, max_batch_size = max_packs * n_lanes;

/// One term's coefficient in each sample of a batch.
struct alignas(64) BatchCoefficients : std::array<double, max_batch_size> {};

/// The product Z = basis * coefficients, turned into offset + Z or exp(scale Z).
struct Synthesis {
  const double *basis;
  std::size_t row_length;
  const std::vector<BatchCoefficients> &coefficients;
  const double *scale; ///< For each vertex; null for offset + Z.
  double offset;
  std::vector<LaneVector> &packs;
};

/// Fills the packs at the vertices from `first` to before `last`.
///
/// This is not a BLAS call: dgemm would copy the basis for each batch, and its rounding depends on
/// a sample's place in the batch, which would tie the results to the number of ranks.
void synthesize(Simd simd, const Synthesis &job, std::size_t first, std::size_t last);

/// The transposed product: adds to each of the `sums` its basis function times `nodal`, over the
/// vertices from `first` to before `last`.
void project_onto_basis(Simd simd, const double *basis, std::size_t row_length, const Lanes *nodal,
                        std::size_t first, std::size_t last, std::vector<Lanes> &sums);
} // namespace oncoqmc
