#include <oncoqmc/analysis/single_solve.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/forward/quantity_recorder.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
Samples one_sample(const ForwardModel &model, const std::vector<double> &y)
{
  return {1, y.empty() ? std::vector<double>(model.fields.n_dimensions()) : y};
}
} // namespace

std::vector<double> read_parameter_vector(const std::string &file, const PriorSettings &prior)
{
  std::vector<double> y = read_numbers(file);
  const std::vector<Term> terms = prior.list_terms();
  if (y.size() != terms.size())
    throw InputError(
        file,
        format("it lists {} numbers, but the spreads and the random fields have {} terms{}{}",
               y.size(), terms.size(), prior.origin.size() > 0 ? ", with those of the origin" : "",
               prior.visibility.n_terms() > 0 ? ", with those of the Visibility" : ""),
        "Give one number for each term, or change the fields' Model and Terms");
  for (std::size_t j = 0; j < y.size(); ++j)
    if (terms[j].is_of_field() && prior.fields[terms[j].input].model()->law() == Law::uniform &&
        std::abs(y[j]) > 0.5)
      throw InputError(file, format("entry {} is {}, and belongs to a uniform field", j + 1, y[j]),
                       "Keep such entries within [-0.5, 0.5]");
  return y;
}

SingleSolve solve_once(const StudyInputs &inputs, ForwardModel &model, const std::vector<double> &y,
                       const StateCallback &at_forecast_time)
{
  const Stopwatch stopwatch;
  const TimeGrid &grid = inputs.scenario.grid;
  const Scenario scenario = inputs.scenario.with_output_times(grid.times);
  QuantityRecorder recorder(model, scenario, inputs.settings.threshold);
  SingleSolve result{recorder.empty_table(1)};

  std::vector<double> forecast_times;
  for (const Output &output : inputs.scenario.outputs)
    if (!output.follows_surgery)
      forecast_times.push_back(output.time);
  auto next_time = forecast_times.begin();
  const auto on_state = [&](std::size_t moment, const Views &views) {
    NodalState state = {lane_of(views[view_of_tumor], 0)};
    for (const double value : state.u) {
      result.smallest_u = std::min(result.smallest_u, value);
      result.largest_u = std::max(result.largest_u, value);
    }
    if (moment == scenario.last_moment())
      result.last_u = state.u;
    const double time = scenario.moments[moment].time;
    const auto later = std::upper_bound(next_time, forecast_times.end(), time + grid.tolerance);
    const bool reaches_forecast_time = later != next_time;
    next_time = later;
    const Stopwatch callback;
    if (reaches_forecast_time && at_forecast_time) {
      for (unsigned s = 0; s < result.table.species.size(); ++s)
        state.species.push_back(lane_of(views[view_of_species(s)], 0));
      at_forecast_time(time, state);
    }
    result.seconds -= callback.seconds();
  };
  inputs.groups().run_on_first([&] {
    const Samples sample = one_sample(model, y);
    const auto observe = [&](PackPlace place) {
      next_time = forecast_times.begin();
      result.smallest_u = HUGE_VAL;
      result.largest_u = -HUGE_VAL;
      const PackObserver recording = recorder.observer(sample, place, result.table);
      return both(recording, {recording.wanted, on_state});
    };
    const std::vector<SampleStatus> statuses = model.evaluate(sample, scenario, observe);
    require_solved(statuses, inputs.settings.file + ": the sample");
    result.halvings = statuses[0].halvings;
    if (const std::string &cause = statuses[0].cause_of_halvings; !cause.empty())
      logging::warn(format("The Equations are too stiff for the Time step: {}. \"oncoqmc budget\" "
                           "estimates the error of the shorter steps.",
                           cause));
  });

  MPI_Comm world = inputs.groups().world;
  broadcast(result.table.values, 0, world);
  broadcast_bytes(&result.halvings, sizeof result.halvings, 0, world);
  if (result.halvings > 0)
    logging::info(
        format("This sample is too fast for the Time step, so it took steps of {:g} days.",
               grid.time_step / std::exp2(result.halvings)));
  result.smallest_u = reduce(result.smallest_u, MPI_MIN, world);
  result.largest_u = reduce(result.largest_u, MPI_MAX, world);
  result.seconds += stopwatch.seconds();
  return result;
}

SingleGradient differentiate_once(const StudyInputs &inputs, ForwardModel &model,
                                  const std::vector<double> &y, std::size_t quantity)
{
  const Stopwatch stopwatch;
  const QuantityEntry &entry = model.quantities[quantity];
  SingleGradient result;
  inputs.groups().run_on_first([&] {
    const Discretization &discretization = *inputs.discretization;
    const auto functional = entry.quantity->make_functional(discretization, inputs.scenario);
    const PackGradient gradient =
        model.gradient(one_sample(model, y), inputs.scenario, *functional, AdjointGoals::all());
    require_solved(gradient.statuses, inputs.settings.file + ": the sample");

    std::vector<double> masses = discretization.masses();
    discretization.part().sum_over_parts(masses);
    const auto density = [&](const LaneVector &shares) {
      std::vector<double> values = lane_of(shares, 0);
      discretization.part().sum_over_parts(values);
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] /= masses[i];
      return values;
    };
    const Sensitivities &by = gradient.sensitivities;
    result = {entry.name,
              lane_of(gradient.by_y, 0),
              lane_of(by.by_radiation_dose, 0),
              lane_of(by.by_drug_dose, 0),
              density(by.by_log_coefficient[diffusion_input]),
              density(by.by_log_coefficient[proliferation_input]),
              density(by.by_log_dose),
              stopwatch.seconds()};
  });
  return result;
}
} // namespace oncoqmc
