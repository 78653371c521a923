#include <oncoqmc/analysis/budget.h>
#include <oncoqmc/analysis/forecaster.h>
#include <oncoqmc/analysis/series_samplers.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
namespace {
template <typename Function>
PerQuantity for_each_quantity(const Function &value_of)
{
  PerQuantity result;
  for (std::size_t q = 0; q < n_quantities(); ++q)
    result.push_back(value_of(q));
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
  BudgetStudy(const StudyInputs &inputs, const BudgetVariants &variants,
              const SampleSequence &study, const Forecast &pilot, const CheckpointFolder &folder)
      : inputs(inputs), settings(inputs.settings), variants(variants), study(study), pilot(pilot),
        folder(folder),
        // Differences on common samples vary little, so a few points do.
        points(study.points.with_points(std::min<std::uint64_t>(pilot.points, 16))),
        base(means_of(pilot.table, points))
  {
    budget.n_common_samples = n_samples();
    budget.errors.fill(PerQuantity(n_quantities()));
  }

  Budget run(double tolerance)
  {
    estimate_sampling_error();
    estimate_time_step_error();
    estimate_mesh_error();
    if (settings.prior.fields[0].n_terms() + settings.prior.fields[1].n_terms() > 0)
      estimate_truncation_error();
    budget.tolerance = tolerance;
    for (std::size_t q = 0; q < n_quantities(); ++q)
      budget.advice.push_back(inputs.groups().is_first_rank() ? advise(q)
                                                              : std::vector<std::string>());
    return budget;
  }

private:
  std::uint64_t n_samples() const { return points.settings.points * points.settings.shifts; }

  PerQuantity means_of(const SampleTable &table, const PointSet &used) const
  {
    return for_each_quantity([&](std::size_t q) {
      std::vector<double> values = table.final_column(q);
      values.resize(used.settings.points * used.settings.shifts);
      return inputs.groups().is_first_rank()
                 ? estimator_for(settings.sampling, table).mean(values).value
                 : 0;
    });
  }

  /// With `scans` on the model's mesh, the samples are weighed anew by their misfit under that
  /// model.
  PerQuantity solve(const std::string &series, ForwardModel &model, const Scenario &scenario,
                    const PointSet &used, const Sampler &sampler,
                    const Scans *scans = nullptr) const
  {
    const Scenario to_the_end = scenario.with_only_end_time();
    Checkpoints checkpoints(
        folder, series, inputs,
        {*inputs.discretization, to_the_end.output_times, settings.sampling.shifts, std::nullopt});
    const auto likelihood = make_likelihood(&sampler == &study.sampler ? model : study.model,
                                            to_the_end, scans, study.sampler);
    return means_of(
        sample({model, to_the_end, used, sampler, settings.threshold, study.name, likelihood.get()},
               checkpoints)
            .state.table,
        used);
  }

  /// The order in the number of points, kept between those of Monte Carlo and of tent lattices.
  double sampling_order(std::size_t q) const
  {
    const double fitted = -pilot.quantities[q].rate.value_or(-0.5);
    return settings.sampling.is_lattice() ? std::clamp(fitted, 0.5, 2.0) : 0.5;
  }

  void estimate_sampling_error()
  {
    const double more =
        static_cast<double>(settings.sampling.points) / static_cast<double>(pilot.points);
    if (inputs.groups().is_first_rank())
      budget.errors[sampling_error] = for_each_quantity([&](std::size_t q) {
        return pilot.quantities[q].at_end().mean.standard_error *
               std::pow(more, -sampling_order(q));
      });
  }

  // Halving the step of implicit Euler misleads while the step exceeds the drug's half-life. The
  // second-order scheme, extrapolated, is a far better stand-in for the limit.
  void estimate_time_step_error()
  {
    logging::info("Budget: solving with the second-order scheme, and with every step halved");
    const PerQuantity full = settings.time.scheme == Scheme::second_order
                                 ? base
                                 : solve("order", study.model, variants.second_order, points,
                                         study.sampler, inputs.scans.get());
    const PerQuantity half =
        solve("step", study.model, variants.halved, points, study.sampler, inputs.scans.get());
    const auto limit =
        for_each_quantity([&](std::size_t q) { return half[q] + (half[q] - full[q]) / 3; });
    budget.errors[time_step_error] =
        for_each_quantity([&](std::size_t q) { return std::abs(base[q] - limit[q]); });
    second_order_error =
        for_each_quantity([&](std::size_t q) { return std::abs(full[q] - limit[q]); });
  }

  void estimate_mesh_error()
  {
    logging::info("Budget: solving on the refined mesh");
    const StudyInputs &refined = variants.refined;
    ForwardModel model =
        refined.make_forward_model(refined.make_fields(settings.prior, &study.model.fields));
    const PerQuantity fine =
        solve("mesh", model, refined.scenario, points, study.sampler, refined.scans.get());
    budget.errors[mesh_error] =
        for_each_quantity([&](std::size_t q) { return 4.0 / 3 * std::abs(fine[q] - base[q]); });
  }

  /// Theorem 4.1 has the order 2 / p - 1. Without a useful one, we still assume some convergence.
  double truncation_order() const { return std::max(2 * study.model.fields.term_decay() - 1, 0.5); }

  // The dropped terms have no mean effect to first order, but their noise would hide the second
  // order. So each sample is paired with the one whose dropped terms have the opposite sign. The
  // shorter series is a model of its own, since a normalized variance depends on the terms.
  void estimate_truncation_error()
  {
    logging::info("Budget: solving with more and with fewer terms");
    ForwardModel reference = inputs.make_forward_model(inputs.make_fields(variants.longer));
    const FieldBasis &fields = reference.fields;
    SamplingSettings sampling = points.settings;
    sampling.generating_vector = "";
    // Normalizing rescales the kept terms too, and that noise no mirroring cancels.
    for (unsigned f = 0; f < n_fields; ++f)
      if (inputs.scans || (fields.spectrum(f) && fields.spectrum(f)->normalized))
        sampling.points = pilot.points;
    sampling.independent =
        sampling.independent || fields.n_dimensions() > built_in_lattice().components.size();
    const PointSet long_points = make_points(sampling, reference, inputs.scenario);
    if (inputs.scans)
      return estimate_posterior_truncation(reference, long_points);
    const PerQuantity all_terms =
        solve("terms", reference, inputs.scenario, long_points, PriorSampler(fields.laws));

    const auto n_long =
        static_cast<double>(fields.prior.fields[0].n_terms() + fields.prior.fields[1].n_terms());
    for (unsigned halvings = 0;; ++halvings) {
      const std::array<std::size_t, n_fields> counts = {
          settings.prior.fields[0].n_terms() >> halvings,
          settings.prior.fields[1].n_terms() >> halvings};
      const std::size_t kept = counts[0] + counts[1];
      if (kept == 0)
        break;
      const auto with_tail = [&](double sign) {
        std::vector<double> signs;
        for (const Term &term : fields.terms)
          signs.push_back(term.is_spread || term.index < counts[term.input] ? 1 : sign);
        return SelectedTerms(fields.laws, signs);
      };
      ForwardModel shorter = inputs.make_forward_model(fields.with_terms(counts));
      const PerQuantity mirrored = solve(format("mirrored{}", halvings), reference, inputs.scenario,
                                         long_points, with_tail(-1));
      const PerQuantity truncated = solve(format("truncated{}", halvings), shorter, inputs.scenario,
                                          long_points, with_tail(0));
      // The reference has an error too, unless it has all the modes that the mesh can hold.
      const double ratio = n_long / static_cast<double>(kept);
      const double beyond = ratio >= 2 ? 1 / (std::pow(ratio, truncation_order()) - 1) : 0;
      const auto error = [&](std::size_t q) {
        return (1 + beyond) * std::abs((all_terms[q] + mirrored[q]) / 2 - truncated[q]);
      };
      budget.truncation.insert(budget.truncation.begin(), {kept, for_each_quantity(error)});
    }
    budget.errors[truncation_error] = budget.truncation.back().error;
    budget.theorem_rate = 1 - 2 * study.model.fields.term_decay();
    fit_truncation_rate();
  }

  /// Fewer terms would need fits of their own, so there is no rate.
  void estimate_posterior_truncation(ForwardModel &reference, const PointSet &long_points)
  {
    const auto with_tail = [&](const char *series, double sign) {
      const LongerProposal sampler(dynamic_cast<const Proposal &>(study.sampler),
                                   study.model.fields, reference.fields, sign);
      return solve(series, reference, inputs.scenario, long_points, sampler, inputs.scans.get());
    };
    const PerQuantity longer = with_tail("terms", 1), mirrored = with_tail("mirrored", -1);
    const PerQuantity own = solve("truncated", study.model, inputs.scenario, long_points,
                                  study.sampler, inputs.scans.get());
    budget.errors[truncation_error] = for_each_quantity(
        [&](std::size_t q) { return std::abs((longer[q] + mirrored[q]) / 2 - own[q]); });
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

  /// The second-order error goes with the sum of the steps' cubes. Where doses set the steps, the
  /// Time step must first come down to those before it helps.
  double step_for(double reduction) const
  {
    const auto sum_of_cubes = [&](double step) {
      const std::vector<double> &times = variants.second_order.grid.times;
      double sum = 0;
      for (std::size_t n = 1; n < times.size(); ++n)
        sum += (times[n] - times[n - 1]) * std::pow(std::min(times[n] - times[n - 1], step), 2);
      return sum;
    };
    double step = settings.time.time_step;
    const double goal = std::max(reduction, 1e-24) * sum_of_cubes(step);
    while (sum_of_cubes(step) > goal)
      step /= 2;
    return step;
  }

  std::vector<std::string> advise(std::size_t q) const
  {
    const Description &result = pilot.quantities[q].at_end();
    const double target = budget.tolerance * std::abs(result.mean.value) / n_sources;
    std::vector<std::string> advice;

    const std::uint64_t needed = pilot.points
                                 << doublings(result.half_width, target, sampling_order(q));
    if (needed > settings.sampling.points)
      advice.push_back(format("Sampling/Points={}", needed));
    if (const int more = doublings(budget.errors[truncation_error][q], target, truncation_order()))
      for (unsigned f = 0; f < n_fields; ++f)
        if (const std::size_t terms = settings.prior.fields[f].n_terms(); terms > 0)
          advice.push_back(format("{}/Terms={}", input_sections[f], terms << more));
    if (budget.errors[time_step_error][q] > target) {
      if (settings.time.scheme != Scheme::second_order)
        advice.emplace_back("Time/Scheme=second order");
      if (second_order_error[q] > target)
        advice.push_back(format("Time/Time step={}", step_for(target / second_order_error[q])));
    }
    if (const int more = doublings(budget.errors[mesh_error][q], target, 2))
      advice.push_back(format("Mesh/Refinements={}", settings.mesh.refinements + more));
    return advice;
  }

  const StudyInputs &inputs;
  const StudySettings &settings;
  const BudgetVariants &variants;
  const SampleSequence &study;
  const Forecast &pilot;
  const CheckpointFolder &folder;
  PointSet points;
  PerQuantity base, second_order_error;
  Budget budget;
};
} // namespace

unsigned Budget::largest(std::size_t quantity) const
{
  return std::max_element(errors.begin(), errors.end(),
                          [&](const auto &a, const auto &b) { return a[quantity] < b[quantity]; }) -
         errors.begin();
}

Budget estimate_budget(const StudyInputs &inputs, const BudgetVariants &variants,
                       const SampleSequence &study, const Forecast &pilot,
                       const CheckpointFolder &folder, double tolerance)
{
  return BudgetStudy(inputs, variants, study, pilot, folder).run(tolerance);
}
} // namespace oncoqmc
