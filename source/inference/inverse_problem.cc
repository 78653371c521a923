#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/inference/inverse_problem.h>
#include <oncoqmc/records/shown_density.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr const char *the_fit = "the fit to the scans";

/// From u to what a scan shows of it in the first lane's sample. A grown tumour's first scan has a
/// shift for each level. Those are interpolated in u, so that each outline lies at its given level.
class ShownByScan {
public:
  ShownByScan(const Scans &scans, std::size_t index, const FieldBasis &fields,
              const std::vector<Lanes> &y)
  {
    const Scan &scan = scans.list[index];
    if (!scan.is_first)
      knots.push_back({0, fields.visibility.of_follow_up(index)(y)[0]});
    for (std::size_t l = 0; scan.is_first && l < scan.levels.size(); ++l) {
      const Shift shift = fields.shift_of_first_scan(l);
      knots.push_back({shift.behind(scan.levels[l], y)[0], shift(y)[0]});
    }
  }

  double operator()(double u) const { return ShownDensity(u, std::exp(shift_at(u))).value; }

private:
  struct Knot {
    double u, shift;
  };

  double shift_at(double u) const
  {
    const auto above =
        std::find_if(knots.begin(), knots.end(), [&](const Knot &knot) { return knot.u > u; });
    if (above == knots.begin())
      return above->shift;
    const Knot &below = *std::prev(above);
    if (above == knots.end())
      return below.shift;
    return below.shift + (above->shift - below.shift) * (u - below.u) / (above->u - below.u);
  }

  std::vector<Knot> knots;
};

/// The misfit's Gauss-Newton Hessian in x, at one point. All lanes hold that sample, and each takes
/// another direction there and back.
class HessianProduct {
public:
  HessianProduct(InverseProblem &problem, const Vector &x, double noise)
      : problem(problem), misfit(problem.scans, problem.model, problem.scenario, noise),
        sample(to_samples(problem.model.fields.laws, &x, 1))
  {
    for (std::size_t j = 0; j < x.size(); ++j)
      y_by_x.push_back(slope_from_normal(problem.model.fields.laws[j], x[j]));
    problem.model.discretization->groups->run([&] { // Each group needs the trajectory.
      linearization = problem.model.linearize(sample, problem.scenario, {});
      require_solved(linearization->statuses, the_fit);
    });
  }

  /// Collective over the world.
  std::vector<Vector> operator()(const std::vector<Vector> &directions)
  {
    const Discretization &discretization = *problem.model.discretization;
    return WorkSharing(*discretization.groups, discretization.pack_size())
        .map_for_all(directions.size(), [&](std::uint64_t first, unsigned count) {
          return multiply_pack(&directions[first], count);
        });
  }

private:
  std::vector<Vector> multiply_pack(const Vector *directions, unsigned count)
  {
    const std::size_t n = y_by_x.size();
    std::vector<Lanes> changes_of_y(n);
    for (std::size_t j = 0; j < n; ++j)
      for (unsigned lane = 0; lane < n_lanes; ++lane)
        changes_of_y[j][lane] = y_by_x[j] * directions[std::min(lane, count - 1)][j];
    const std::vector<Lanes> products =
        misfit.apply_hessian(*linearization, sample.pack(), changes_of_y);
    require_solved(linearization->statuses, the_fit);
    std::vector<Vector> by_x(count, Vector(n));
    for (unsigned lane = 0; lane < count; ++lane)
      for (std::size_t j = 0; j < n; ++j)
        by_x[lane][j] = y_by_x[j] * products[j][lane];
    return by_x;
  }

  InverseProblem &problem;
  Misfit misfit;
  Samples sample;
  Vector y_by_x; ///< The derivative of each entry of y by its own entry of x.
  std::unique_ptr<Linearization> linearization;
};
} // namespace

Samples to_samples(const std::vector<Law> &laws, const Vector *points, unsigned count)
{
  Samples samples{count, {}};
  for (unsigned i = 0; i < count; ++i)
    for (std::size_t j = 0; j < laws.size(); ++j)
      samples.y.push_back(from_normal(laws[j], points[i][j]));
  return samples;
}

std::vector<ShownState> states_at_scans(ForwardModel &model, const Scenario &scenario,
                                        const Scans &scans, const Vector &x)
{
  PackObserver observer{std::vector<bool>(scenario.moments.size())};
  std::vector<std::size_t> moments;
  std::vector<ShownState> states;
  for (const Scan &scan : scans.list)
    if (scan.time <= scenario.grid.times.back() + scenario.grid.tolerance) {
      states.push_back({&scan, moments.size(), {}});
      moments.push_back(scenario.moment_at(scan.time));
      observer.wanted[moments.back()] = true;
    }
  for (std::size_t s = 0; s < moments.size(); ++s)
    for (const Scan &part : scans.list[s].further_parts)
      states.push_back({&part, s, {}});

  const Samples sample = to_samples(model.fields.laws, &x, 1);
  observer.on_state = [&](std::size_t moment, const Views &views) {
    for (auto &[part, scan, values] : states) {
      if (moments[scan] != moment)
        continue;
      values = lane_of(views[part->view], 0);
      std::transform(values.begin(), values.end(), values.begin(),
                     ShownByScan(scans, scan, model.fields, sample.pack()));
    }
  };
  require_solved(model.evaluate(sample, scenario, [&](PackPlace) { return observer; }), the_fit);
  return states;
}

std::vector<InverseProblem::Evaluation> InverseProblem::evaluate(const std::vector<Vector> &points,
                                                                 double noise, bool with_gradients)
{
  const std::vector<Law> &laws = model.fields.laws;
  const Misfit misfit(scans, model, scenario, noise);
  const auto solve_pack = [&](std::uint64_t first, unsigned count) {
    const Samples samples = to_samples(laws, &points[first], count);
    return with_gradients ? misfit.gradient(model, samples).of_each_sample()
                          : misfit.values(model, samples).of_each_sample();
  };
  WorkSharing sharing(*model.discretization->groups,
                      with_gradients ? model.discretization->pack_size() : model.pack_size());

  // The prior adds |x|^2 / 2 to the misfit.
  std::vector<Evaluation> evaluations;
  for (const SampleGradient &found : sharing.map_for_all(points.size(), solve_pack)) {
    const Vector &x = points[evaluations.size()];
    Vector gradient(found.by_y.size());
    for (std::size_t j = 0; j < gradient.size(); ++j)
      gradient[j] = slope_from_normal(laws[j], x[j]) * found.by_y[j] + x[j];
    const double of_scans = found.is_solved ? found.value : HUGE_VAL;
    evaluations.push_back({of_scans, of_scans + inner(x, x) / 2, std::move(gradient)});
  }
  return evaluations;
}

LowRank InverseProblem::hessian(const Vector &x, double noise, std::vector<Vector> guesses,
                                double least, std::size_t most)
{
  HessianProduct multiply(*this, x, noise);
  return find_leading_pairs(std::ref(multiply), std::move(guesses), least, most,
                            model.discretization->groups->world);
}

Bend InverseProblem::bend_for(const LowRank &hessian) const
{
  const FieldBasis &fields = model.fields;
  Vector spreads;
  for (const Term &term : fields.terms)
    if (term.is_spread) // They come first.
      spreads.push_back(fields.prior.spreads[term.input]);
  return {hessian, spreads, fields.terms.size()};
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
