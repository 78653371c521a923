#pragma once

#include <oncoqmc/study/study.h>

namespace oncoqmc {
enum ErrorSource : unsigned {
  sampling_error,
  truncation_error,
  time_step_error,
  mesh_error,
  n_sources
};

constexpr std::array<const char *, n_sources> source_names = {"sampling", "truncation", "time_step",
                                                              "mesh"};

using PerQuantity = std::array<double, n_quantities>;

/// The absolute errors of a study's means. Filled in on the world's first rank.
struct Budget {
  std::array<PerQuantity, n_sources> errors = {};

  struct TruncationRow {
    std::size_t dimensions; ///< Of both fields together.
    PerQuantity error;
  };
  std::vector<TruncationRow> truncation;
  std::optional<double> fitted_rate, theorem_rate; ///< Powers of the number of dimensions.

  /// The "Section/Key=value" changes with which each error would be a quarter of `tolerance`.
  double tolerance = 0;
  std::array<std::vector<std::string>, n_quantities> advice;

  std::uint64_t n_common_samples = 0;

  unsigned largest(unsigned quantity) const;
};

/// The most points for each shift that the pilot study of a budget takes.
constexpr std::uint64_t most_pilot_points = 256;

/// Solves the first samples of `pilot` again with more terms, shorter steps and a finer mesh.
/// `tolerance` is relative. Collective.
Budget estimate_budget(const Problem &problem, const PointSet &points, const StudyResults &pilot,
                       double tolerance);
} // namespace oncoqmc
