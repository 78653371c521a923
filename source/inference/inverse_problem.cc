#include <oncoqmc/base/errors.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/inference/inverse_problem.h>

#include <algorithm>

namespace oncoqmc {
Samples to_samples(const std::vector<Law> &laws, const Vector *points, unsigned count)
{
  Samples samples{count, {}};
  for (unsigned i = 0; i < count; ++i)
    for (std::size_t j = 0; j < laws.size(); ++j)
      samples.y.push_back(from_normal(laws[j], points[i][j]));
  return samples;
}

std::vector<Vector> states_at_scans(ForwardModel &model, const Scenario &scenario,
                                    const Scans &scans, const Vector &x)
{
  std::vector<std::size_t> moments;
  PackObserver observer{std::vector<bool>(scenario.moments.size())};
  for (const Scan &scan : scans.list)
    if (scan.time <= scenario.grid.times.back() + scenario.grid.tolerance)
      observer.wanted[moments.emplace_back(scenario.moment_at(scan.time))] = true;
  std::vector<Vector> states(moments.size());
  observer.on_state = [&](std::size_t moment, const LaneVector &u) {
    for (std::size_t s = 0; s < moments.size(); ++s)
      for (std::size_t i = 0; moments[s] == moment && i < u.size(); ++i)
        states[s].push_back(u[i][0]);
  };
  const SampleStatus status = model.evaluate(to_samples(model.fields.laws, &x, 1), scenario,
                                             [&](PackPlace) { return observer; })[0];
  if (!status.is_solved())
    throw Failure("the fit to the scans failed: " + status.failure);
  return states;
}

std::vector<InverseProblem::Evaluation> InverseProblem::evaluate(const std::vector<Vector> &points,
                                                                 double noise, bool with_gradients)
{
  const Discretization &discretization = *model.discretization;
  const std::vector<Law> &laws = model.fields.laws;
  const Misfit misfit(scans, discretization, scenario, noise);
  const std::size_t n = with_gradients ? laws.size() : 0;
  const auto solve_pack = [&](std::uint64_t first, unsigned count, double *row) {
    const Samples samples = to_samples(laws, &points[first], count);
    PackGradient found = {};
    if (with_gradients)
      found = model.gradient(samples, scenario, misfit);
    else {
      found.statuses = model.evaluate(samples, scenario, [&](PackPlace) {
        return ForwardModel::summing(misfit, scenario, found.value);
      });
      found.value = reduce(found.value, MPI_SUM, discretization.part().comm);
    }
    for (unsigned lane = 0; lane < count; ++lane, row += n + 1) {
      const Vector &x = points[first + lane];
      row[n] = found.statuses[lane].is_solved() ? found.value[lane] + inner(x, x) / 2 : HUGE_VAL;
      for (std::size_t j = 0; j < n; ++j)
        row[j] = slope_from_normal(laws[j], x[j]) * found.by_y[j][lane] + x[j];
    }
  };
  const Vector rows = WorkSharing(*discretization.groups, discretization.pack_size())
                          .run_for_all(points.size(), n + 1, solve_pack);
  std::vector<Evaluation> evaluations;
  for (const double *row = rows.data(); row != rows.data() + rows.size(); row += n + 1)
    evaluations.push_back({row[n], {row, row + n}});
  return evaluations;
}

// All lanes hold the same sample, and each takes another direction there and back.
LowRank InverseProblem::hessian(const Vector &x, double noise, std::vector<Vector> guesses,
                                double least, std::size_t most)
{
  const Discretization &discretization = *model.discretization;
  const std::vector<Law> &laws = model.fields.laws;
  const Misfit misfit(scans, discretization, scenario, noise);
  const std::size_t n = x.size();
  std::unique_ptr<Linearization> linearization;
  const auto multiply_pack = [&](const Vector *directions, unsigned count, double *rows) {
    if (!linearization)
      linearization = model.linearize(to_samples(laws, &x, 1), scenario, {});
    if (!linearization->has_solution())
      throw Failure("the fit to the scans failed: " + linearization->statuses[0].failure);
    std::vector<Lanes> packed(n);
    for (std::size_t j = 0; j < n; ++j)
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        packed[j][lane] =
            slope_from_normal(laws[j], x[j]) * directions[std::min(lane, count - 1)][j];
    std::map<std::size_t, LaneVector> sources;
    linearization->tangent(packed, misfit.wanted,
                           [&](std::size_t moment, const LaneVector &u, const LaneVector &change) {
                             misfit.apply_curvature(moment, u, sources[moment] = change);
                           });
    const auto add_source = [&](std::size_t moment, const LaneVector &, LaneVector &derivatives) {
      std::transform(derivatives.begin(), derivatives.end(), sources[moment].begin(),
                     derivatives.begin(), std::plus());
    };
    Sensitivities unused;
    packed = linearization->adjoint(misfit.wanted, add_source, false, unused);
    for (unsigned lane = 0; lane < count; ++lane)
      for (std::size_t j = 0; j < n; ++j)
        rows[lane * n + j] = slope_from_normal(laws[j], x[j]) * packed[j][lane];
  };
  const auto multiply = [&](const std::vector<Vector> &block) {
    const Vector rows =
        WorkSharing(*discretization.groups, discretization.pack_size())
            .run_for_all(block.size(), n, [&](std::uint64_t first, unsigned count, double *own) {
              multiply_pack(&block[first], count, own);
            });
    std::vector<Vector> images;
    for (const double *row = rows.data(); row != rows.data() + rows.size(); row += n)
      images.emplace_back(row, row + n);
    return images;
  };
  return find_leading_pairs(multiply, std::move(guesses), least, most,
                            discretization.groups->world);
}

double InverseProblem::estimate_noise(const Vector &x, double degrees_of_freedom)
{
  const ProcessGroups &groups = *model.discretization->groups;
  double noise = 0;
  groups.run_on_first([&] {
    noise = oncoqmc::estimate_noise(scans, *model.discretization,
                                    states_at_scans(model, scenario, scans, x), degrees_of_freedom);
  });
  return reduce(noise, MPI_MAX, groups.world);
}
} // namespace oncoqmc
