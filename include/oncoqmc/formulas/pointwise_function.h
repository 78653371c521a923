#pragma once

#include <oncoqmc/formulas/program.h>

namespace oncoqmc {
/// Formulas as a function at each vertex, with its derivative and the transpose of that. Each of
/// the three programs is compiled when it is first needed.
class PointwiseFunction {
public:
  /// Derivatives are by the symbols for which `varies` holds.
  PointwiseFunction(Formulas formulas, const std::function<bool(unsigned symbol)> &varies,
                    Simd simd);

  Program &values();

  /// Gives the change of each output, from the variables with the role `change`.
  Program &tangent();

  /// Gives a number's derivative by each of the `varying` symbols. The variables with the role
  /// `weight` are its derivatives by the outputs.
  Program &transpose();

  Formulas outputs;
  std::vector<unsigned> symbols; ///< Those that the outputs have, in increasing order.
  std::vector<unsigned> varying; ///< Some of those.

private:
  Simd simd;
  std::optional<Program> of_values, of_tangent, of_transpose;
};
} // namespace oncoqmc
