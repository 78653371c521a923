#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/base/simd.h>

namespace oncoqmc {
struct SolverSettings {
  enum class EngineKind { automatic, ensemble, distributed };
  enum class Mass { lumped, consistent };

  EngineKind engine = EngineKind::automatic;
  std::uint64_t ranks_per_sample = 1;
  double tolerance = 1e-10;
  Mass mass = Mass::lumped;
  InstructionSet instruction_set = InstructionSet::automatic;
  double trajectory_megabytes = 1024;

  /// No parameters: a level that only has to follow another neglects the thin tail.
  double most_amplification = 1e100;
  bool is_of_cheap_level = false;

  /// Whether the tolerance is a hundred times that round-off.
  bool allows_single_precision() const { return tolerance >= 1e-5; }

  /// Declares the entries, but not their subsection.
  void declare(ParameterTable &table);
};

struct EngineChoice {
  SolverSettings::EngineKind kind;
  std::string name, reason;
};

/// Resolves `Engine = auto`, and refuses settings that the named engine cannot serve.
EngineChoice choose_engine(const SolverSettings &settings);
} // namespace oncoqmc
