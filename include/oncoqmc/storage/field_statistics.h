#pragma once

#include <oncoqmc/base/allocators.h>
#include <oncoqmc/model/equations.h>
#include <oncoqmc/solver/views.h>
#include <oncoqmc/storage/reproducible_sum.h>

#include <mpi.h>

#include <cmath>
#include <cstdint>
#include <optional>

namespace oncoqmc {
/// Pointwise statistics of the final state, at each vertex of a mesh part.
struct FieldMaps {
  std::vector<double> mean, standard_deviation, exceedance, exceedance_error;

  struct OfSpecies {
    std::string name;
    std::vector<double> mean = {}, standard_deviation = {};
  };
  std::vector<OfSpecies> species = {};
};

/// Weighted sums over samples, in floating point: for each vertex those of u, of u^2, and for each
/// shift of [u >= threshold]; and then those of each species and of its square. They may be scaled,
/// added and interpolated.
struct MapSums {
  std::size_t row_length() const { return 2 + shift_weights.size() + 2 * species.size(); }
  /// The error of the exceedance probability comes from its spread between the shifts.
  FieldMaps maps() const;

  std::vector<double> shift_weights, rows;
  std::vector<std::string> species = {};
};

/// Running sums of u, u^2 and [u >= threshold] at each vertex, and of each species and its square.
///
/// u is rounded to a multiple of 2^-40, far below the solver's tolerance, and summed in integers.
/// Those sums are exact, so they do not depend on which rank added which sample, or when.
/// With weights w, the rounded terms are w u, sqrt(w) u and w. Under Equations, u counts in their
/// unit_of_tumor(). The species may have any units, so each of their sums is a reproducible_sum.
class FieldStatistics {
public:
  FieldStatistics(std::size_t n_vertices, std::uint64_t n_shifts, double threshold,
                  const Equations *equations);

  /// What the sums need to know of the sample in a lane.
  struct Sample {
    std::uint64_t shift;
    std::optional<double> weight;
  };

  /// Adds the first lanes, one for each of the samples. Either all or none have weights.
  /// Throws a Failure for values that are too large for the sums.
  void add(const Views &state, const std::vector<Sample> &samples);

  void clear()
  {
    drop_rows();
    smallest = HUGE_VAL;
    largest = -HUGE_VAL;
  }

  /// Moves the sums of all ranks to the first.
  void merge(MPI_Comm peers);

  /// `independent` samples give the error bar by the binomial formula, lattices by their shifts.
  FieldMaps maps(std::uint64_t n_samples, bool independent) const;

  /// For samples with weights, which come to this much in each shift.
  MapSums sums(std::vector<double> shift_weights) const;

  /// The weight of each shift, from those of samples in their order, rounded as the sums round it.
  std::vector<double> weigh_shifts(const std::vector<double> &weights) const;

  /// For each vertex: the sum of u in two digits and of u^2 in three, lowest first and in base
  /// 2^28 without carries; then for each shift the count above the threshold, or its weight in
  /// units of 2^-28; then the two sums of each species.
  static constexpr std::size_t n_digits = 5;
  std::size_t row_length() const { return first_of_species(species.size()); }
  /// Empty until they are needed, which stands for zeros. Most vertices never see the tumour.
  std::vector<std::int64_t, ZeroPages<std::int64_t>> rows;
  void drop_rows() { rows = decltype(rows)(); }
  void make_rows() { rows.resize(n_vertices * row_length()); }

  double smallest = HUGE_VAL, largest = -HUGE_VAL;

private:
  std::size_t first_of_species(std::size_t s) const
  {
    return n_digits + n_shifts + 2 * s * reproducible_sum::n_words;
  }

  void align_sums_of_species(MPI_Comm peers);

  std::size_t n_vertices;
  std::uint64_t n_shifts;
  double threshold;
  std::vector<std::string> species;
  double resolution; ///< The value of the lowest digit's 1.
};
} // namespace oncoqmc
