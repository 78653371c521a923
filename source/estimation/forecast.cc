#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/threads.h>
#include <oncoqmc/estimation/forecast.h>
#include <oncoqmc/inference/importance_weights.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
using Values = Estimator::Values;

/// Weighted, independent samples in only a few shifts give no spread between shifts to speak of.
/// Their probabilities get the binomial error, for the effective number of samples.
void use_binomial_errors(FieldMaps &maps, double n_effective)
{
  for (std::size_t vertex = 0; vertex < maps.exceedance.size(); ++vertex) {
    const double p = maps.exceedance[vertex];
    maps.exceedance_error[vertex] = std::sqrt(p * (1 - p) / std::max(n_effective - 1, 1.0));
  }
}

/// On the first group.
FieldMaps maps_of(const SampleStore &store, const SampleSequence &sequence)
{
  constexpr std::uint64_t enough_shifts = 8;
  Values weights = store.table.weights;
  broadcast(weights, 0, sequence.groups().group);
  if (weights.empty())
    return store.statistics.maps(store.n_samples, sequence.has_independent_samples());

  FieldMaps maps = store.statistics.sums(store.statistics.weigh_shifts(weights)).maps();
  if (sequence.has_independent_samples() && sequence.points.settings.shifts < enough_shifts)
    use_binomial_errors(maps, WeightedEstimator(1, true, weights).effective_fraction() *
                                  static_cast<double>(store.n_samples));
  return maps;
}

EstimatedSamples of_one_sequence(const SampleSequence &sequence, SamplingOutcome outcome)
{
  FieldMaps maps = sequence.groups().index == 0 ? maps_of(outcome.state, sequence) : FieldMaps();
  auto estimator =
      std::make_shared<WeightedEstimator>(sequence.estimator(outcome.state.table.weights));
  const PointSet used = sequence.points.with_points(outcome.points);
  return {std::move(outcome), std::move(estimator), {used}, std::move(maps)};
}

double drift_until(double time, const Scenario &scenario, double tolerance)
{
  const std::vector<double> &times = scenario.grid.times;
  const std::size_t n_steps = std::lower_bound(times.begin(), times.end(), time) - times.begin();
  return solver_drift(tolerance, n_steps);
}

/// Whether no solve has moved from its value on day 0 by more than this share.
bool have_stayed(const Values &values, const Values &initial, double share)
{
  const auto has_stayed = [share](double now, double then) {
    return std::abs(now - then) <= share * std::abs(then);
  };
  return std::equal(values.begin(), values.end(), initial.begin(), has_stayed);
}

/// What a loose tolerance takes for noise may be a real change, though a small one.
void warn_of_changes_within_drift(const SampleTable &table, double drift)
{
  const Values at_end = table.final_column(total_cellularity),
               initial = table.column(0, total_cellularity);
  if (have_stayed(at_end, initial, drift) && !have_stayed(at_end, initial, solver_drift(0, 0)))
    logging::warn(format(
        "No sample's total_cellularity changes by more than {:.2g}%, which the solver's error "
        "could cause, so that is not counted as growth. To resolve it, lower "
        "Solver/Tolerance, and sample on one level.",
        100 * drift));
}

/// Each solve is compared with its own value on day 0, which depends on its level and may depend on
/// the sample. Moving all to one start lets a single event describe that.
///
/// If no solve has moved by more than the solver's `drift`, the equation keeps the quantity, and
/// the sign of that error says nothing.
Estimate growth_probability(const SampleTable &table, std::size_t q, std::size_t time,
                            Values values, const Values &initial, const Estimator &estimator,
                            double drift)
{
  if (have_stayed(values, initial, drift))
    values = initial;

  const Quantity &quantity = *table.kind_of(q).quantity;
  const double start = initial[0];
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = values[i] == initial[i] ? start : values[i] - (initial[i] - start);
  return estimator.probability(
      values, [&](double value) { return quantity.shows_growth(value, start, table.times[time]); });
}

/// The worst outcomes of a quantity for which less is worse are the largest of its negative.
Estimate worst_mean(const Quantity &quantity, Values values, const Estimator &estimator)
{
  if (quantity.is_worse_when_larger())
    return estimator.worst_mean(values);
  for (double &value : values)
    value = -value;
  const Estimate mirrored = estimator.worst_mean(values);
  return {0 - mirrored.value, mirrored.standard_error}; // Unlike negation, this never gives -0.
}

QuantityResults analyse(const SampleTable &table, std::size_t q, const Estimator &estimator,
                        const Scenario &scenario, double tolerance)
{
  QuantityResults results{q, table.kind_of(q)};
  const Values initial = table.column(0, q), at_end = table.final_column(q);
  for (std::size_t time = 0; time < table.times.size(); ++time) {
    const Values values = table.column(time, q);
    if (scenario.outputs.at(time).follows_surgery) {
      results.after_surgery.push_back(estimator.describe(values));
      continue;
    }
    results.times.push_back(table.times[time]);
    results.forecast.push_back(estimator.describe(values));
    const double drift = drift_until(table.times[time], scenario, tolerance);
    results.growth_probability.push_back(
        growth_probability(table, q, time, values, initial, estimator, drift));
  }
  results.worst_mean = worst_mean(*table.kind_of(q).quantity, at_end, estimator);
  results.convergence = estimator.convergence(at_end);
  results.rate = fit_rate(results.convergence);
  return results;
}

std::vector<QuantityResults> analyse_all(const SampleTable &table, const Estimator &estimator,
                                         const Scenario &scenario, double tolerance)
{
  std::vector<QuantityResults> quantities;
  std::vector<std::string> missing;
  for (std::size_t q = 0; q < table.quantities.size(); ++q)
    if (table.has(q))
      quantities.push_back({q, table.kind_of(q)});
    else
      missing.push_back(table.quantities[q].name);
  for_each_range(quantities.size(), 1, [&](std::size_t n, std::size_t) {
    quantities[n] = analyse(table, quantities[n].index, estimator, scenario, tolerance);
  });
  if (!missing.empty())
    logging::warn(format("The samples that an earlier release saved have no data for {}, so these "
                         "are left out. Start anew to get them.",
                         join(missing, " and ")));
  return quantities;
}

} // namespace

// The parameter vectors are not stored, but can be drawn again.
std::map<unsigned, Description> describe_factors(const SampleSequence &sequence,
                                                 const std::vector<PointSet> &point_sets,
                                                 const Estimator &estimator)
{
  const FieldBasis &fields = sequence.model.fields;
  std::map<unsigned, Values> factors;
  for (const PointSet &points : point_sets) {
    const SampleSequence drawing = sequence.with_points(points);
    for (std::uint64_t i = 0; i < points.settings.points * points.settings.shifts; ++i) {
      const std::array<Lanes, n_inputs> logarithms = fields.log_factors(drawing.draw(i, 1).pack());
      for (unsigned input = 0; input < n_inputs; ++input)
        if (fields.prior.spreads[input] > 0)
          factors[input].push_back(std::exp(logarithms[input][0]));
    }
  }
  std::map<unsigned, Description> described;
  for (const auto &[input, values] : factors)
    described[input] = estimator.describe(values);
  return described;
}

Forecast::Forecast(const SampleSequence &sequence, SamplingOutcome outcome)
    : Forecast(sequence, of_one_sequence(sequence, std::move(outcome)))
{
}

Forecast::Forecast(const SampleSequence &sequence, EstimatedSamples samples)
    : points(samples.outcome.points), solves(samples.outcome.state.n_samples),
      resumed_solves(samples.outcome.resumed_solves), met_tolerance(samples.outcome.met_tolerance),
      smallest_u(samples.outcome.state.statistics.smallest),
      largest_u(samples.outcome.state.statistics.largest), seconds(samples.outcome.seconds),
      levels(std::move(samples.levels)), point_sets(std::move(samples.point_sets)),
      maps(std::move(samples.maps)), table(std::move(samples.outcome.state.table)),
      estimator(std::move(samples.estimator)), refined_samples(samples.outcome.state.n_refined)
{
  const Stopwatch stopwatch;
  const double tolerance = levels.empty() ? sequence.model.solver.tolerance : levels[0].tolerance;
  drift = solver_drift(tolerance, 0);
  first_sample = sequence.draw(0, 1);
  on_first_rank_with_threads(sequence.groups().world, [&] {
    quantities = analyse_all(table, *estimator, sequence.scenario, tolerance);
    for (std::size_t s = 0; s < table.species.size(); ++s)
      species.push_back(
          analyse(table, table.of_species(s), *estimator, sequence.scenario, tolerance));
    for (QuantityResults &quantity : quantities)
      if (!samples.is_one_sequence) {
        quantity.convergence.clear();
        quantity.rate.reset();
      }
    warn_of_changes_within_drift(table,
                                 drift_until(table.times.back(), sequence.scenario, tolerance));
    effective_fraction = sequence.conditioning.effective_fraction(*estimator, solves);
    if (sequence.conditioning.has_scans()) {
      const std::uint64_t point_count = points * sequence.points.settings.shifts;
      warn_of_few_effective_samples("the error bars", effective_fraction, point_count);
      factors = describe_factors(sequence, point_sets, *estimator);
      if (levels.empty() && !table.weights.empty())
        log_mean_likelihood = sequence.log_mean_likelihood(table.weights);
    }
    // Stopping favours error bars that are small by chance. As in Chow and Robbins' sequential
    // procedure, the interval to trust is then the one that was asked for.
    Description &at_end = quantities.at(place_of(sequence.main_quantity())).forecast.back();
    const double asked_for =
        samples.outcome.state.stopped_at_tolerance * std::abs(at_end.mean.value);
    at_end.half_width = std::max(at_end.half_width, asked_for);
  });
  seconds.statistics += stopwatch.seconds();
  seconds.total += stopwatch.seconds();
}

std::size_t Forecast::place_of(std::size_t column) const
{
  const auto is_it = [column](const QuantityResults &results) { return results.index == column; };
  return std::find_if(quantities.begin(), quantities.end(), is_it) - quantities.begin();
}
} // namespace oncoqmc
