#pragma once

#include <oncoqmc/model/coefficient.h>
#include <oncoqmc/model/initial_condition.h>
#include <oncoqmc/model/integrals.h>

namespace oncoqmc {
struct ModelSettings {
  InitialConditionSettings initial_condition;
  CoefficientSettings diffusion = {"0.05", ""}, proliferation = {"0.3", ""};
  EquationSettings typed;
  std::shared_ptr<const Equations> equations; ///< As read from those; null without Species.
  std::string integrals;
};

/// What all samples and plans have in common, on one rank's part of the mesh:
///
///     du/dt - div(a grad u) - kappa g(u) + f u = 0,   with no flux through the boundary,
///
/// where g is the GrowthLaw of the solver; or else the Equations. The treatment f belongs to a
/// Scenario.
struct Model {
  /// The mesh must outlive the model. Collective over its parts.
  Model(const ModelSettings &settings, const MeshFigures &figures, ImageTransfer &images);

  /// The diffusion for 0, and the proliferation for 1.
  const Coefficient &coefficient(unsigned field) const
  {
    return field == 0 ? diffusion : proliferation;
  }

  InitialCondition initial_condition;
  Coefficient diffusion, proliferation;
  std::shared_ptr<const Equations> equations; ///< Null for the equation above.
  std::vector<NodalValues> maps;              ///< Of the Equations.
  std::vector<Integral> integrals;
};
} // namespace oncoqmc
