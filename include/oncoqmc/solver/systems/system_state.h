#pragma once

#include <oncoqmc/solver/diffusion_solver.h>
#include <oncoqmc/solver/systems/block_kernels.h>

namespace oncoqmc {
/// One species of a pack, with what the next stage needs of the last. The tangent keeps the changes
/// of these in one, and the adjoint the derivatives by them.
struct SpeciesState : DiffusionUnknown {
  /// All zero.
  void reset(std::size_t n_vertices, Scheme scheme)
  {
    values.assign(n_vertices, {});
    right_hand_side.assign(n_vertices, {});
    last_reaction.assign(scheme == Scheme::second_order ? n_vertices : 0, {});
    is_stiff = false;
  }

  BlockKernels::Arrays from(Index vertex)
  {
    return {&values[vertex], &right_hand_side[vertex],
            last_reaction.empty() ? nullptr : &last_reaction[vertex]};
  }

  LaneVector last_reaction;
};

/// All that the next operation depends on, but for its inputs.
struct SystemState {
  std::vector<SpeciesState> species;

  /// For each species and block, the largest distance from the species' value at rest.
  std::vector<std::vector<Lanes>> distances;

  /// The blocks in which anything happens. The others are at rest, as far as the tolerance can
  /// tell, and no operation visits them. A block that wakes stays awake.
  BlockSet awake;

  double last_length = HUGE_VAL; ///< Of a stage.
};

inline Operand operand_of(const LaneVector &values)
{
  return {values.data(), 1};
}

inline std::vector<Operand> operands_of(const std::vector<SpeciesState> &species)
{
  std::vector<Operand> operands;
  for (const SpeciesState &own : species)
    operands.push_back(operand_of(own.values));
  return operands;
}

inline std::vector<Operand> operands_of(const std::vector<LaneVector> &vectors)
{
  std::vector<Operand> operands;
  for (const LaneVector &own : vectors)
    operands.push_back(operand_of(own));
  return operands;
}

static_assert(block_size <= Program::longest_block);
} // namespace oncoqmc
