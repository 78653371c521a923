#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/records/calendar.h>

namespace oncoqmc {
enum class Scheme { implicit_euler, second_order };

struct TimeSettings {
  double end_time = 7, time_step = 0.125;
  Scheme scheme = Scheme::implicit_euler;
  std::string forecast_times;

  void declare(ParameterTable &table);

  /// Times that differ by less than this are the same.
  double tolerance() const { return 1e-6 * time_step; }

  /// A forecast time this long after a surgery stands for the instant that follows it.
  double after_an_instant() const { return 100 * tolerance(); }

  /// The times of the forecast, from 0 to the end time. `start` gives day 0 its weekday.
  std::vector<double> list_forecast_times(std::optional<Date> start) const;
};

/// One implicit solve within a step: u - length F(time, u) = v + extrapolation (v - b), where v and
/// b are the solution and the right-hand side of the solve before.
///
/// With Equations, F is the diffusion alone, and the right-hand side also gets the reactions: at v,
/// and as the solve before had them, each times its weight.
struct Stage {
  bool starts_step() const { return extrapolation == 0; }

  double time, length, extrapolation;
  double weight_of_reactions = 0, weight_of_last_reactions = 0;
};

/// What a stage takes from the state that it finds, and not from the one that it solves for.
enum class ExplicitTerms { none, reactions, reactions_and_diffusivities };

/// The times t_0, t_1, ..., t_N = end time, and how a step is taken. Studies start at t_0 = 0.
struct TimeGrid {
  /// The multiples of the step, and the `breaks` in between.
  TimeGrid(const TimeSettings &settings, std::vector<double> breaks);

  /// The same, and those of the `breaks` that it lacks.
  TimeGrid with_breaks(const std::vector<double> &breaks) const;

  /// Every step cut in two, also those that a break has shortened.
  TimeGrid halved() const;

  std::size_t n_steps() const { return times.size() - 1; }
  double longest_step() const;

  /// The times from `start` to `end` of a run whose Time step is halved so often.
  std::vector<double> subdivide(double start, double end, unsigned halvings) const;

  /// A sample that needs more is absurd, and would hold up its study.
  unsigned most_halvings() const;

  /// Implicit Euler has one stage. The second-order scheme is the L-stable two-stage SDIRK method.
  std::vector<Stage> stages_of(double start, double end, ExplicitTerms explicit_terms) const;

  Scheme scheme;
  double time_step, tolerance;
  std::vector<double> times = {0};
};

/// A round time step that is short enough for this proliferation rate.
double step_for_growth(double growth);
} // namespace oncoqmc
