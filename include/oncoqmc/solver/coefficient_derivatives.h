#pragma once

#include <oncoqmc/solver/derivatives.h>

namespace oncoqmc {
/// Between the nodal values of a coefficient, in all its layers, and what is random about it.
struct CoefficientDerivatives {
  /// Sets the change of the values.
  void push_forward(const FieldVariation &change, LaneVector &values) const;

  /// The transpose: adds to the result, from the derivatives by the values.
  void pull_back(const LaneVector &by_values, Sensitivities &result) const;

  unsigned field;
  PackCoefficient coefficient;
  bool has_age_factor = false; ///< Whether the coefficient's factor includes that on the Age.

private:
  /// The inputs whose factors multiply a layer.
  std::vector<unsigned> inputs_of(unsigned layer) const;
};
} // namespace oncoqmc
