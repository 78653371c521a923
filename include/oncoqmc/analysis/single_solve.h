#pragma once

#include <oncoqmc/forward/sample_table.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// Reads a parameter vector, and checks it against the prior.
std::vector<double> read_parameter_vector(const std::string &file, const PriorSettings &prior);

struct SingleSolve {
  SampleTable table;                                   ///< One sample, at every time of the grid.
  double smallest_u = HUGE_VAL, largest_u = -HUGE_VAL; ///< Over all times.
  double seconds = 0;                                  ///< Without the callback.
  unsigned halvings = 0;           ///< Of the steps, if the sample is too fast for them.
  std::vector<double> last_u = {}; ///< At the end time, on the first group.
};

struct NodalState {
  std::vector<double> u;
  std::vector<std::vector<double>> species = {};
};

/// Is shown the state at a time, on each rank of the first group. If the solve has to start again
/// with shorter steps, so do the times.
using StateCallback = std::function<void(double time, const NodalState &state)>;

/// Solves for one parameter vector on the first group; an empty `y` stands for zero. Calls
/// `at_forecast_time` at the first step that reaches each forecast time. Collective over the world.
SingleSolve solve_once(const StudyInputs &inputs, ForwardModel &model, const std::vector<double> &y,
                       const StateCallback &at_forecast_time = nullptr);

/// The derivatives of a quantity at the end time. They are on the first group.
struct SingleGradient {
  std::string quantity;
  std::vector<double> by_y, by_radiation_dose, by_drug_dose;

  /// Densities at each vertex: the integral of one times a relative change of that input is the
  /// change of the quantity.
  std::vector<double> by_diffusion, by_proliferation, by_dose;
  double seconds = 0;
};

/// As solve_once() for the gradient of a quantity that has a functional.
SingleGradient differentiate_once(const StudyInputs &inputs, ForwardModel &model,
                                  const std::vector<double> &y,
                                  std::size_t quantity = total_cellularity);
} // namespace oncoqmc
