#pragma once

#include <oncoqmc/analysis/forecaster.h>

namespace oncoqmc {
enum ErrorSource : unsigned {
  sampling_error,
  truncation_error,
  time_step_error,
  mesh_error,
  solver_error,
  n_sources
};
constexpr std::array<const char *, n_sources> source_names = {"sampling", "truncation", "time_step",
                                                              "mesh", "solver"};

using PerQuantity = std::vector<double>;

/// The error of ending the fields' series, against the number of terms.
struct TruncationRow {
  std::size_t dimensions; ///< Of both fields together.
  PerQuantity error;
};

/// The absolute errors of a study's means. Filled in on the world's first rank.
struct Budget {
  /// The source of a quantity's largest error.
  unsigned largest(std::size_t quantity) const;

  QuantityList quantities;
  std::array<PerQuantity, n_sources> errors = {};

  std::vector<TruncationRow> truncation;
  std::optional<double> fitted_rate, theorem_rate; ///< Powers of the number of dimensions.

  /// The "Section/Key=value" changes with which all errors would stay within `tolerance`.
  double tolerance = 0;
  std::vector<std::vector<std::string>> advice;
};

/// The most points for each shift that the pilot study of a budget takes.
constexpr std::uint64_t most_pilot_points = 256;

/// The problems on which a budget solves its first samples again. All are built and checked here,
/// so that what cannot be done is refused before any sampling. Collective over the world.
struct BudgetVariants {
  explicit BudgetVariants(const StudyInputs &inputs);

  Scenario second_order, halved; ///< Both with the second-order scheme.
  PriorSettings longer;          ///< With more terms.
  StudyInputs refined;
};

/// Estimates each error by changing one thing, and solving some of the `pilot`'s samples again.
/// `tolerance` is relative. Collective over the world.
Budget estimate_budget(const Forecaster &forecaster, const BudgetVariants &variants,
                       const Forecast &pilot, const CheckpointFolder &folder, double tolerance);
} // namespace oncoqmc
