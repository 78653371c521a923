#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/base/simd.h>

#include <algorithm>

namespace oncoqmc {
struct SolverSettings {
  enum class EngineKind { automatic, ensemble, distributed };
  enum class Mass { lumped, consistent };
  /// What a parameter file says of the tolerance. Unless that is a number, `tolerance` has its
  /// default, which single solves take; see solver_for_samples().
  enum class ToleranceKind { number, automatic, unset };

  EngineKind engine = EngineKind::automatic;
  std::uint64_t ranks_per_sample = 1;
  double tolerance = 1e-10;
  ToleranceKind tolerance_kind = ToleranceKind::number;
  Mass mass = Mass::lumped;
  InstructionSet instruction_set = InstructionSet::automatic;
  double trajectory_megabytes = 1024;

  /// These four are not in parameter files. The thin tail is followed only as far as a growth by
  /// this factor would make it matter.
  double most_amplification = 1e100;
  bool follows_whole_tail = false; ///< Else an automatic tolerance may lower that factor.
  bool is_of_cheap_level = false;

  /// With more vertices, a pack's state is far beyond the caches: memory is
  /// then used sparingly, and searches start on a coarser mesh. Tests lower it to get there.
  std::size_t large_mesh = 40'000;

  bool has_automatic_tolerance() const { return tolerance_kind == ToleranceKind::automatic; }

  /// Whether the tolerance is a hundred times the round-off of single precision.
  bool allows_single_precision() const { return tolerance >= 1e-5; }

  /// Declares the entries, but not their subsection.
  void declare(ParameterTable &table);
};

/// The share by which the solver's error may change the integral of u over so many steps,
/// where the equation keeps it. A step's errors have both signs, and leave far less than its
/// tolerance in that integral. A change within this says nothing about the tumour.
inline double solver_drift(double tolerance, std::size_t n_steps)
{
  constexpr double of_round_off = 1e-7;
  return std::max(tolerance * (2 + 0.15 * static_cast<double>(n_steps)), of_round_off);
}

struct EngineChoice {
  SolverSettings::EngineKind kind;
  std::string name, reason;
};

/// Resolves `Engine = auto`, and refuses settings that the named engine cannot serve.
EngineChoice choose_engine(const SolverSettings &settings);
} // namespace oncoqmc
