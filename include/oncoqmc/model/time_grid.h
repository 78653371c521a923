#pragma once

#include <oncoqmc/base/parameter_table.h>

namespace oncoqmc {
struct TimeSettings {
  enum class Scheme { implicit_euler, second_order };

  double end_time = 7, time_step = 0.125;
  Scheme scheme = Scheme::implicit_euler;
  std::string forecast_times;

  void declare(ParameterTable &table);

  /// Times that differ by less than this are the same.
  double tolerance() const { return 1e-6 * time_step; }

  /// The times of the forecast, from 0 to the end time.
  std::vector<double> list_forecast_times() const;
};

/// The times t_0 = 0, t_1, ..., t_N = end time: multiples of the step, and the `breaks` in between.
std::vector<double> make_time_grid(const TimeSettings &settings, std::vector<double> breaks);

/// A round time step that is short enough for this proliferation rate.
double step_for_growth(double growth);

/// One implicit solve within a step: u - length F(time, u) = v + extrapolation (v - b), where v and
/// b are the solution and the right-hand side of the solve before.
struct Stage {
  double time, length, extrapolation;
};

/// Implicit Euler has one stage. The second-order scheme is the L-stable two-stage SDIRK method.
std::vector<Stage> stages_of(TimeSettings::Scheme scheme, double start, double end);
} // namespace oncoqmc
