#pragma once

#include <oncoqmc/model/coefficient.h>
#include <oncoqmc/model/initial_condition.h>
#include <oncoqmc/model/treatment.h>

namespace oncoqmc {
struct ModelSettings {
  TimeSettings time;
  InitialConditionSettings initial_condition;
  CoefficientSettings diffusion = {"0.05", ""}, proliferation = {"0.3", ""};
  TreatmentSettings treatment;
};

/// All that the samples have in common, on one rank's part of the mesh:
///
///     du/dt - div(a grad u) - kappa g(u) + f u = 0,   with no flux through the boundary,
///
/// where g(u) = u (1 - u) on [0, 1] and 0 outside, and f is the treatment.
struct Model {
  /// `mesh` must outlive the model.
  Model(const ModelSettings &settings, const Mesh &mesh, const Point &default_center);

  const std::vector<double> &time_grid() const { return treatment.grid; }

  /// All times at which the coefficients are needed.
  std::vector<double> stage_times() const;

  /// The grid of the first input image, if there is one.
  const std::optional<ScanGrid> &scan() const
  {
    return initial_condition.scan ? initial_condition.scan : treatment.scan;
  }

  TimeSettings time;
  Treatment treatment;
  InitialCondition initial_condition;
  Coefficient diffusion, proliferation;
};
} // namespace oncoqmc
