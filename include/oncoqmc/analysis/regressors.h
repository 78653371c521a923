#pragma once

#include <oncoqmc/analysis/sensitivity.h>

namespace oncoqmc {
/// Functions of some of a posterior sample's inputs, from which a regression predicts its
/// quantities.
///
/// While there are many samples for each entry of y, the entries themselves serve. With fewer, the
/// regression would fit noise. The fields' terms are then condensed into one number for each
/// quantity: what those inputs say about it, if it is linear and the posterior is Gaussian. That
/// comes from a gradient and the fit's Hessian, and so takes nothing from the samples.
class Regressors {
public:
  /// Collective over the world; the result is on its first rank.
  Regressors(const Forecaster &study, const Forecast &forecast);

  /// For each sample, the regressors that depend on the `known` inputs alone. The first is 1.
  std::vector<Vector> rows(const InputSet &known) const;

private:
  /// In coordinates in which the entries of the known inputs say no more than those inputs do.
  Vector as_known(Vector y, const InputSet &known) const;

  Vector conditional_slopes(const Vector &gradient, const InputSet &known) const;

  const FieldBasis &fields;
  const Fit &fit;
  std::vector<Vector> samples;
  std::vector<Vector> gradients; ///< Of the quantities by x, at the mode; empty unless condensed.
};
} // namespace oncoqmc
