#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/budget.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Scheme = TimeSettings::Scheme;

template <typename Function>
PerQuantity for_each_quantity(const Function &value_of)
{
  PerQuantity result = {};
  for (unsigned q = 0; q < n_quantities; ++q)
    result[q] = value_of(q);
  return result;
}

/// How often a setting must be doubled to bring an error of this order down to `target`.
int doublings(double error, double target, double order)
{
  return error <= target
             ? 0
             : static_cast<int>(std::min(std::ceil(std::log2(error / target) / order), 40.0));
}

class BudgetStudy {
public:
  BudgetStudy(const Problem &problem, const PointSet &points, const StudyResults &pilot)
      : problem(problem), settings(problem.settings), points(points), pilot(pilot),
        // Differences on common samples vary little, so a few points do.
        n_samples(std::min<std::uint64_t>(pilot.points, 16) * settings.sampling.shifts),
        base(means_of(pilot.table))
  {
    budget.n_common_samples = n_samples;
  }

  Budget run(double tolerance)
  {
    estimate_sampling_error();
    estimate_time_step_error();
    estimate_mesh_error();
    if (points.n_dimensions > 0)
      estimate_truncation_error();
    budget.tolerance = tolerance;
    for (unsigned q = 0; q < n_quantities && is_first_rank(); ++q)
      advise(q);
    return budget;
  }

private:
  bool is_first_rank() const { return rank_in(problem.groups.world) == 0; }

  PerQuantity means_of(const SampleTable &table) const
  {
    return for_each_quantity([&](unsigned q) {
      std::vector<double> values = table.final_column(q);
      values.resize(n_samples);
      return estimator_for(settings.sampling).mean(values).value;
    });
  }

  PerQuantity solve(Sampler &sampler) const
  {
    return means_of({{settings.model.time.end_time},
                     problem.figures->measure,
                     sampler.solve(0, n_samples, nullptr)});
  }

  PerQuantity solve(const StudySettings &changed, Problem::Modes modes) const
  {
    Problem variant(changed, problem.groups.world);
    variant.prepare(modes);
    Sampler sampler(variant, points, {settings.model.time.end_time});
    return solve(sampler);
  }

  /// The order in the number of points, kept between those of Monte Carlo and of tent lattices.
  double sampling_order(unsigned q) const
  {
    const double fitted = -pilot.quantities[q].rate.value_or(-0.5);
    return settings.sampling.is_lattice() ? std::clamp(fitted, 0.5, 2.0) : 0.5;
  }

  void estimate_sampling_error()
  {
    if (!is_first_rank())
      return;
    const double more =
        static_cast<double>(settings.sampling.points) / static_cast<double>(pilot.points);
    budget.errors[sampling_error] = for_each_quantity([&](unsigned q) {
      return pilot.quantities[q].at_end().mean.standard_error * std::pow(more, -sampling_order(q));
    });
  }

  // Halving the step of implicit Euler misleads while the step exceeds the drug's half-life. The
  // second-order scheme, extrapolated, is a far better stand-in for the limit.
  void estimate_time_step_error()
  {
    logging::info("Budget: solving with the second-order scheme and with half the step");
    StudySettings changed = settings;
    changed.model.time.scheme = Scheme::second_order;
    const PerQuantity full = settings.model.time.scheme == Scheme::second_order
                                 ? base
                                 : solve(changed, Problem::Modes::on_mesh);
    changed.model.time.time_step /= 2;
    const PerQuantity half = solve(changed, Problem::Modes::on_mesh);
    const auto limit =
        for_each_quantity([&](unsigned q) { return half[q] + (half[q] - full[q]) / 3; });
    budget.errors[time_step_error] =
        for_each_quantity([&](unsigned q) { return std::abs(base[q] - limit[q]); });
    second_order_error =
        for_each_quantity([&](unsigned q) { return std::abs(full[q] - limit[q]); });
  }

  void estimate_mesh_error()
  {
    logging::info("Budget: solving on the refined mesh");
    StudySettings changed = settings;
    ++changed.mesh.refinements;
    if (auto &center = changed.model.initial_condition.center; center.empty())
      center.assign(problem.figures->vertex_mean.begin(), problem.figures->vertex_mean.end());
    const PerQuantity fine = solve(changed, Problem::Modes::on_coarser_mesh);
    budget.errors[mesh_error] =
        for_each_quantity([&](unsigned q) { return 4.0 / 3 * std::abs(fine[q] - base[q]); });
  }

  /// Theorem 4.1 has the order 2 / p - 1. Without a useful one, we still assume some convergence.
  double truncation_order() const { return std::max(2 * problem.term_decay() - 1, 0.5); }

  // The dropped terms have no mean effect to first order, but their noise would hide the second
  // order. So each sample is paired with the one whose dropped terms have the opposite sign.
  void estimate_truncation_error()
  {
    logging::info("Budget: solving with more and with fewer terms");
    StudySettings changed = settings;
    for (FieldSettings &field : changed.fields)
      field.terms =
          std::min<std::uint64_t>(std::max<std::uint64_t>(2 * field.terms, 32),
                                  field.is_lognormal() ? problem.figures->n_vertices : -1);
    changed.sampling.points = n_samples / settings.sampling.shifts;
    changed.sampling.generating_vector = "";
    if (interleave_terms(changed.fields).size() > built_in_lattice().components.size())
      changed.sampling.method = SamplingSettings::Method::monte_carlo;
    Problem reference(changed, problem.groups.world);
    reference.prepare();
    const PointSet long_points = reference.make_points();
    Sampler sampler(reference, long_points, {settings.model.time.end_time});
    const PerQuantity all_terms = solve(sampler);

    const auto &terms = reference.fields->terms;

    for (unsigned halvings = 0;; ++halvings) {
      const auto solve_with_tail = [&](double factor) {
        for (std::size_t j = 0; j < terms.size(); ++j)
          sampler.y_factors[j] =
              terms[j].index < settings.fields[terms[j].field].terms >> halvings ? 1 : factor;
        return solve(sampler);
      };
      const std::size_t kept =
          (settings.fields[0].n_terms() >> halvings) + (settings.fields[1].n_terms() >> halvings);
      if (kept == 0)
        break;
      const PerQuantity mirrored = solve_with_tail(-1), truncated = solve_with_tail(0);
      const double ratio = static_cast<double>(terms.size()) / static_cast<double>(kept);
      // The reference has an error too, unless it has all the modes that the mesh can hold.
      const double beyond = ratio >= 2 ? 1 / (std::pow(ratio, truncation_order()) - 1) : 0;
      budget.truncation.insert(budget.truncation.begin(),
                               {kept, for_each_quantity([&](unsigned q) {
                                  return (1 + beyond) *
                                         std::abs((all_terms[q] + mirrored[q]) / 2 - truncated[q]);
                                })});
    }
    budget.errors[truncation_error] = budget.truncation.back().error;
    budget.theorem_rate = 1 - 2 * problem.term_decay();
    fit_truncation_rate();
  }

  void fit_truncation_rate()
  {
    std::vector<double> dimensions, errors;
    for (const auto &row : budget.truncation)
      if (row.error[total_cellularity] > settings.solver.tolerance * base[total_cellularity]) {
        dimensions.push_back(static_cast<double>(row.dimensions));
        errors.push_back(row.error[total_cellularity]);
      }
    budget.fitted_rate = fit_power(dimensions, errors);
  }

  void advise(unsigned q)
  {
    const Description &result = pilot.quantities[q].at_end();
    const double target = budget.tolerance * std::abs(result.mean.value) / n_sources;
    auto &advice = budget.advice[q];

    const std::uint64_t needed = pilot.points
                                 << doublings(result.half_width, target, sampling_order(q));
    if (needed > settings.sampling.points)
      advice.push_back(format("Sampling/Points={}", needed));
    if (const int more = doublings(budget.errors[truncation_error][q], target, truncation_order()))
      for (unsigned f = 0; f < n_fields; ++f)
        if (settings.fields[f].n_terms() > 0)
          advice.push_back(
              format("{}/Terms={}", field_sections[f], settings.fields[f].terms << more));
    if (budget.errors[time_step_error][q] > target) {
      if (settings.model.time.scheme != Scheme::second_order)
        advice.emplace_back("Time/Scheme=second order");
      if (const int more = doublings(second_order_error[q], target, 2))
        advice.push_back(
            format("Time/Time step={}", std::ldexp(settings.model.time.time_step, -more)));
    }
    if (const int more = doublings(budget.errors[mesh_error][q], target, 2))
      advice.push_back(format("Mesh/Refinements={}", settings.mesh.refinements + more));
  }

  const Problem &problem;
  const StudySettings &settings;
  const PointSet &points;
  const StudyResults &pilot;
  std::uint64_t n_samples;
  PerQuantity base, second_order_error = {};
  Budget budget;
};
} // namespace

unsigned Budget::largest(unsigned quantity) const
{
  return std::max_element(errors.begin(), errors.end(),
                          [&](const auto &a, const auto &b) { return a[quantity] < b[quantity]; }) -
         errors.begin();
}

Budget estimate_budget(const Problem &problem, const PointSet &points, const StudyResults &pilot,
                       double tolerance)
{
  return BudgetStudy(problem, points, pilot).run(tolerance);
}
} // namespace oncoqmc
