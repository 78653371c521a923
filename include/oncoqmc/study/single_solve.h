#pragma once

#include <oncoqmc/study/sampler.h>

namespace oncoqmc {
/// Reads a parameter vector, and checks it against the fields.
std::vector<double> read_parameter_vector(const std::string &file, const RandomFields &fields);

struct SingleSolve {
  SampleTable table;                                   ///< One sample, at every time of the grid.
  double smallest_u = HUGE_VAL, largest_u = -HUGE_VAL; ///< Over all times.
  double seconds = 0;                                  ///< Without the callback.
};

/// Is shown the nodal values at a time, on each rank of the first group.
using StateCallback = std::function<void(double time, const std::vector<double> &u)>;

/// Solves for one parameter vector on the first group; an empty `y` stands for zero. Calls
/// `at_forecast_time` at the first step that reaches each forecast time. Collective.
SingleSolve solve_once(Problem &problem, const std::vector<double> &y,
                       const StateCallback &at_forecast_time = nullptr);
} // namespace oncoqmc
