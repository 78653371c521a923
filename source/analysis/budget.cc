#include <oncoqmc/analysis/variant_solver.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
PerQuantity distances(const PerQuantity &a, const PerQuantity &b, double factor = 1)
{
  PerQuantity result;
  for (std::size_t q = 0; q < a.size(); ++q)
    result.push_back(factor * std::abs(a[q] - b[q]));
  return result;
}

/// Halving a step of second order leaves a quarter of its error, so the limit lies a third of the
/// change further on.
PerQuantity extrapolate(const PerQuantity &coarse, const PerQuantity &halved)
{
  PerQuantity limit;
  for (std::size_t q = 0; q < coarse.size(); ++q)
    limit.push_back(halved[q] + (halved[q] - coarse[q]) / 3);
  return limit;
}

/// How often a setting must be doubled to bring an error of this order down to `target`.
int doublings(double error, double target, double order)
{
  constexpr double most = 40;
  if (error <= target)
    return 0;
  return static_cast<int>(std::min(std::ceil(std::log2(error / target) / order), most));
}

class BudgetEstimation {
public:
  BudgetEstimation(const Forecaster &study, const BudgetVariants &variants, const Forecast &pilot,
                   const CheckpointFolder &folder)
      : study(study), settings(study.inputs.settings), variants(variants), pilot(pilot),
        solver(study, pilot, folder), own(solver.own_means())
  {
    budget.quantities = pilot.table.quantities;
    budget.errors.fill(PerQuantity(own.size()));
  }

  Budget run(double tolerance)
  {
    estimate_solver_error();
    estimate_time_step_error();
    estimate_mesh_error();
    if (settings.prior.fields[0].n_terms() + settings.prior.fields[1].n_terms() > 0)
      estimate_truncation_error();

    budget.tolerance = tolerance;
    if (!study.inputs.groups().is_first_rank())
      return budget;
    for (std::size_t q = 0; q < own.size(); ++q) {
      budget.errors[sampling_error][q] = sampling_error_at_all_points(q);
      budget.advice.push_back(advise(q));
    }
    return budget;
  }

private:
  /// The order in the number of points, kept between those of Monte Carlo and of tent lattices.
  double sampling_order(std::size_t q) const
  {
    const double fitted = -pilot.quantities[q].rate.value_or(-0.5);
    return settings.sampling.is_lattice() ? std::clamp(fitted, 0.5, 2.0) : 0.5;
  }

  double sampling_error_at_all_points(std::size_t q) const
  {
    const double more =
        static_cast<double>(settings.sampling.points) / static_cast<double>(pilot.points);
    return pilot.quantities[q].at_end().mean.standard_error * std::pow(more, -sampling_order(q));
  }

  void estimate_solver_error()
  {
    logging::info(format("Budget: solving to the tolerance {:g}", solver.tight_tolerance));
    const PerQuantity tight = solver.tight_means();
    budget.errors[solver_error] = distances(own, tight);
    if (solver.is_loose)
      own = tight;
  }

  // Halving the step of implicit Euler misleads while the step exceeds the drug's half-life. The
  // second-order scheme is a far better stand-in for the limit.
  void estimate_time_step_error()
  {
    logging::info("Budget: solving with the second-order scheme, and with every step halved");
    const Scans *scans = study.inputs.scans.get();
    ForwardModel model = solver.make_model(study.inputs, study.model.fields);
    const auto solve = [&](const char *series, const Scenario &scenario) {
      return solver.with_discretization(series, model, scenario, scans);
    };
    const PerQuantity full =
        settings.time.scheme == Scheme::second_order ? own : solve("order", variants.second_order);
    const PerQuantity half = solve("step", variants.halved);

    // A sample that has halved its own steps takes the same ones in both, which hides its error.
    const bool has_fast_samples =
        on_any_rank(pilot.refined_samples > 0, study.inputs.groups().world);
    const PerQuantity limit =
        has_fast_samples
            ? extrapolate(half, solve("quarter", variants.halved.with_each_step_cut_in_two()))
            : extrapolate(full, half);
    budget.errors[time_step_error] = distances(own, limit);
    second_order_error = distances(full, limit);
  }

  // At order 2, halving the cells removes three quarters of the error.
  void estimate_mesh_error()
  {
    logging::info("Budget: solving on the refined mesh");
    const StudyInputs &refined = variants.refined;
    ForwardModel model =
        solver.make_model(refined, refined.make_fields(settings.prior, &study.model.fields));
    const PerQuantity fine =
        solver.with_discretization("mesh", model, refined.scenario, refined.scans.get());
    budget.errors[mesh_error] = distances(fine, own, 4.0 / 3);
  }

  void estimate_truncation_error()
  {
    logging::info("Budget: solving with more and with fewer terms");
    std::vector<TruncationRow> rows = estimate_truncation(solver, variants.longer);
    budget.errors[truncation_error] = rows.back().error;
    if (study.inputs.scans) // One row gives no rate.
      return;

    std::vector<double> dimensions, errors;
    for (const TruncationRow &row : rows)
      if (row.error[total_cellularity] > solver.variant_tolerance() * own[total_cellularity]) {
        dimensions.push_back(static_cast<double>(row.dimensions));
        errors.push_back(row.error[total_cellularity]);
      }
    budget.fitted_rate = fit_power(dimensions, errors);
    budget.theorem_rate = 1 - 2 * study.model.fields.term_decay();
    budget.truncation = std::move(rows);
  }

  /// The Time step that reduces the second-order error by this factor. That error goes with the sum
  /// of the steps' cubes. Where doses set the steps, the Time step must first come down to those
  /// before it helps.
  double step_for(double reduction) const
  {
    const auto sum_of_cubes = [&](double step) {
      const std::vector<double> &times = variants.second_order.grid.times;
      double sum = 0;
      for (std::size_t n = 1; n < times.size(); ++n) {
        const double length = times[n] - times[n - 1];
        sum += length * std::pow(std::min(length, step), 2);
      }
      return sum;
    };
    double step = settings.time.time_step;
    const double goal = std::max(reduction, 1e-24) * sum_of_cubes(step);
    while (sum_of_cubes(step) > goal)
      step /= 2;
    return step;
  }

  /// The tolerance that removes so many decades of the solver's error. A stage takes at least one
  /// sweep, so a loose tolerance often errs far less than it may, and one more decade is allowed
  /// for.
  double tolerance_for(double decades) const
  {
    return std::max(settings.solver.tolerance * std::pow(0.1, decades + 1), solver.tight_tolerance);
  }

  std::vector<std::string> advise(std::size_t q) const
  {
    const Description &result = pilot.quantities[q].at_end();
    // Four sources share the tolerance. The solver's error is cheap to make negligible beside them.
    const double target = budget.tolerance * std::abs(result.mean.value) / 4;
    std::vector<std::string> advice;

    const std::uint64_t points = pilot.points
                                 << doublings(result.half_width, target, sampling_order(q));
    if (points > settings.sampling.points)
      advice.push_back(format("Sampling/Points={}", points));

    const int more_terms =
        doublings(budget.errors[truncation_error][q], target, truncation_order(study.model.fields));
    for (unsigned f = 0; f < n_fields && more_terms > 0; ++f)
      if (const std::size_t terms = settings.prior.fields[f].n_terms(); terms > 0)
        advice.push_back(format("{}/Terms={}", input_sections[f], terms << more_terms));

    if (budget.errors[time_step_error][q] > target) {
      if (settings.time.scheme != Scheme::second_order)
        advice.emplace_back("Time/Scheme=second order");
      if (second_order_error[q] > target)
        advice.push_back(format("Time/Time step={}", step_for(target / second_order_error[q])));
    }

    if (const int refinements = doublings(budget.errors[mesh_error][q], target, 2); refinements > 0)
      advice.push_back(format("Mesh/Refinements={}", settings.mesh.refinements + refinements));

    if (budget.errors[solver_error][q] > target / 10 && solver.is_loose) {
      const double decades = std::ceil(std::log10(budget.errors[solver_error][q] / (target / 10)));
      advice.push_back(format("Solver/Tolerance={:g}", tolerance_for(decades)));
    }
    return advice;
  }

  const Forecaster &study;
  const StudySettings &settings;
  const BudgetVariants &variants;
  const Forecast &pilot;
  const VariantSolver solver;
  PerQuantity own; ///< The means of the study's own model, at the variants' tolerance.
  PerQuantity second_order_error;
  Budget budget;
};
} // namespace

unsigned Budget::largest(std::size_t quantity) const
{
  unsigned found = 0;
  for (unsigned source = 1; source < n_sources; ++source)
    if (errors[source][quantity] > errors[found][quantity])
      found = source;
  return found;
}

Budget estimate_budget(const Forecaster &forecaster, const BudgetVariants &variants,
                       const Forecast &pilot, const CheckpointFolder &folder, double tolerance)
{
  return BudgetEstimation(forecaster, variants, pilot, folder).run(tolerance);
}
} // namespace oncoqmc
