#pragma once

#include <oncoqmc/base/simd.h>

#include <mpi.h>

#include <cmath>
#include <cstdint>

namespace oncoqmc {
/// Pointwise statistics of the final state, at each vertex of a mesh part.
struct FieldMaps {
  std::vector<double> mean, standard_deviation, exceedance, exceedance_error;
};

/// Weighted sums over samples, in floating point: for each vertex those of u, of u^2, and for each
/// shift of [u >= threshold]. They may be scaled, added and interpolated.
struct MapSums {
  std::size_t row_length() const { return 2 + shift_weights.size(); }
  FieldMaps maps() const;

  std::vector<double> shift_weights, rows;
};

/// Running sums of u, u^2 and [u >= threshold] at each vertex.
///
/// u is rounded to a multiple of 2^-40, far below the solver's tolerance, and summed in integers.
/// Those sums are exact, so they do not depend on which rank added which sample, or when.
/// With weights w, the rounded terms are w u, sqrt(w) u and w.
class FieldStatistics {
public:
  FieldStatistics(std::size_t n_vertices, std::uint64_t n_shifts, double threshold);

  /// Adds the first `n_samples` lanes, which are the samples from `first_sample` on.
  /// `weights` is null, or has one for each.
  void add(const LaneVector &u, std::uint64_t first_sample, unsigned n_samples,
           const double *weights);

  /// Moves the sums of all ranks to the first.
  void merge(MPI_Comm peers);

  /// `independent` samples give the error bar by the binomial formula, lattices by their shifts.
  FieldMaps maps(std::uint64_t n_samples, bool independent) const;

  /// For samples that were added with these weights.
  MapSums sums(const std::vector<double> &weights) const;

  /// For each vertex: the sum of u in two digits and of u^2 in three, lowest first and in base
  /// 2^28 without carries; then for each shift the count above the threshold, or its weight in
  /// units of 2^-28.
  static constexpr std::size_t n_digits = 5;
  std::size_t row_length() const { return n_digits + n_shifts; }
  std::vector<std::int64_t> rows;

  double smallest = HUGE_VAL, largest = -HUGE_VAL;

private:
  std::uint64_t n_shifts;
  double threshold;
};
} // namespace oncoqmc
