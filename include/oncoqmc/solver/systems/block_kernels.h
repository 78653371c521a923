#pragma once

#include <oncoqmc/formulas/program.h>

namespace oncoqmc {
/// The loops around a model's formulas, compiled for each instruction set. Each works on `count`
/// vertices, and its arrays start at the first of them. A size that one returns is not a number in
/// the lanes where any value is not finite.
struct BlockKernels {
  static const BlockKernels &get(Simd simd);

  /// One species; or a change of it; or the derivatives by it.
  struct Arrays {
    Lanes *values, *right_hand_side;
    Lanes *last_reaction; ///< Null if no stage needs it.
  };

  /// Those of a Stage, with 0 in the lanes that wait.
  struct Weights {
    double extrapolation;
    Lanes of_reaction, of_last_reaction;
    double of_last_inflow; ///< In the guess.
  };

  /// Sets a stage's right-hand side, and guesses its solution. Returns the largest distance of that
  /// from the value `at_rest`.
  Lanes (*start_stage)(const Weights &weights, Operand reaction, const Arrays &species,
                       double at_rest, std::size_t count);

  /// Its transpose, for derivatives by the right-hand side in `values`. It also gives those by the
  /// reaction.
  void (*start_stage_transposed)(const Weights &weights, const Arrays &derivatives,
                                 Lanes *by_reaction, std::size_t count);

  /// Sets the values, and keeps a share of the last stage's inflow for the next guess. Returns
  /// their largest distance from the value `at_rest`.
  Lanes (*replace)(Operand values, const Arrays &species, double kept_inflow, double at_rest,
                   std::size_t count);

  void (*copy)(Operand values, Lanes *copies, std::size_t count);

  /// With the stride 0, all values go into one sum.
  void (*add)(Operand values, Lanes *sums, std::size_t stride, std::size_t count);

  /// At least 0.
  Lanes (*largest)(Operand values, std::size_t count);

  Lanes (*integrate)(Operand values, const double *masses, std::size_t count);
};
} // namespace oncoqmc
