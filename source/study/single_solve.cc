#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/single_solve.h>

namespace oncoqmc {
std::vector<double> read_parameter_vector(const std::string &file, const RandomFields &fields)
{
  std::vector<double> y = read_numbers(file);
  if (y.size() != fields.n_dimensions())
    throw InputError(file,
                     format("it lists {} numbers, but the random fields have {} terms", y.size(),
                            fields.n_dimensions()),
                     "Give one number for each term, or change the fields' Model and Terms");
  for (std::size_t j = 0; j < y.size(); ++j)
    if (!fields.settings[fields.terms[j].field].is_lognormal() && std::abs(y[j]) > 0.5)
      throw InputError(file, format("entry {} is {}, and belongs to a uniform field", j + 1, y[j]),
                       "Keep such entries within [-0.5, 0.5]");
  return y;
}

SingleSolve solve_once(Problem &problem, const std::vector<double> &y,
                       const StateCallback &at_forecast_time)
{
  const Stopwatch stopwatch;
  const std::vector<double> &grid = problem.model->time_grid();
  const std::vector<double> forecast_times = problem.model->time.list_forecast_times();
  const Mesh &mesh = problem.part().mesh;
  SingleSolve result{{grid, problem.figures->measure, {}}};
  result.table.values.resize(result.table.row_length());

  QuantityIntegrator integrator(mesh, problem.settings.threshold);
  auto next_time = forecast_times.begin();
  Observer observer{std::vector<bool>(grid.size(), true), nullptr};
  observer.observe = [&](std::size_t n, unsigned, unsigned, const LaneVector &u) {
    const Integrals integrals = integrator(u);
    for (unsigned q = 0; q < n_integrals; ++q)
      result.table.values[n * n_integrals + q] = integrals[q][0];
    require_finite(integrals, 0, 1, problem.groups.group);
    std::vector<double> values;
    for (const Lanes &lanes : u) {
      values.push_back(lanes[0]);
      result.smallest_u = std::min(result.smallest_u, lanes[0]);
      result.largest_u = std::max(result.largest_u, lanes[0]);
    }
    const auto later = std::upper_bound(next_time, forecast_times.end(),
                                        grid[n] + problem.model->time.tolerance());
    const Stopwatch callback;
    if (std::exchange(next_time, later) != later && at_forecast_time)
      at_forecast_time(grid[n], values);
    result.seconds -= callback.seconds();
  };

  MPI_Comm world = problem.groups.world;
  collectively(world, [&] {
    if (problem.groups.index > 0)
      return;
    FieldBatch batch(problem.settings.fields, mesh.vertices.size());
    if (!y.empty())
      problem.fields->make(y, 1, batch);
    try {
      problem.engine->run(batch, observer);
    } catch (const SampleFailure &failure) {
      throw Failure(format("{}: the sample failed: {}", problem.settings.file, failure.what()));
    }
  });
  reduce(result.table.values, MPI_SUM, world);
  result.smallest_u = reduce(result.smallest_u, MPI_MIN, world);
  result.largest_u = reduce(result.largest_u, MPI_MAX, world);
  result.seconds += stopwatch.seconds();
  return result;
}
} // namespace oncoqmc
