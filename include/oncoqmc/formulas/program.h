#pragma once

#include <oncoqmc/base/simd.h>
#include <oncoqmc/formulas/formula.h>

namespace oncoqmc {
/// A pack's values at consecutive vertices; with the stride 0, the same at all of them.
struct Operand {
  const Lanes &operator[](std::size_t vertex) const { return data[vertex * stride]; }
  Operand from(std::size_t vertex) const { return {&(*this)[vertex], stride}; }

  const Lanes *data = nullptr;
  std::size_t stride = 0;
};

/// Applies one operator at so many vertices.
using OperatorKernel = void (*)(const std::array<Operand, 3> &operands, Lanes *results,
                                std::size_t count);
OperatorKernel kernel_of(Operator op, Simd simd);

/// Formulas, compiled into a list of operations on whole blocks of vertices. Each operation is a
/// SIMD loop from the cache into the cache, so choosing it costs next to nothing for each vertex.
/// Equal parts of the formulas are computed once.
class Program {
public:
  static constexpr std::size_t longest_block = 64;

  Program(const Formulas &outputs, Simd simd);

  /// Says where each variable's values are; they must stay there until the next call. Whatever
  /// depends only on variables with the stride 0 is computed now, and not at each vertex.
  void bind(const std::function<Operand(Variable)> &values_of);

  /// Computes the outputs at so many vertices, from the `first` on.
  void run(std::size_t first, std::size_t count);

  /// An output of the last run, whose first vertex has the index 0. It is no variable's memory, so
  /// the caller may overwrite those.
  Operand output(std::size_t k) const { return slots[output_slots[k]].values; }

private:
  /// Where a number, a variable or an operation's result is.
  struct Slot {
    Operand values;
    bool is_on_mesh = false; ///< If so, its index is the vertex, and not the place in a block.
    Lanes uniform = {};      ///< Serves as its memory if it is the same at all vertices.
  };

  struct Instruction {
    OperatorKernel kernel;
    std::array<std::size_t, 3> operands; ///< Slots. An operator with fewer repeats its last.
    std::size_t result;
    std::size_t in_register = 0;
  };

  void allocate_registers();

  std::vector<Slot> slots;
  std::vector<std::pair<Variable, std::size_t>> variable_slots;
  std::vector<std::size_t> output_slots;
  std::vector<Instruction> instructions, at_each_vertex;
  LaneVector registers; ///< Each holds a block.
};
} // namespace oncoqmc
