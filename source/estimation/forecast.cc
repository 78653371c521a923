#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/estimation/forecast.h>
#include <oncoqmc/multilevel/level_statistics.h>

#include <algorithm>

namespace oncoqmc {
namespace {
QuantityResults analyse(const SampleTable &table, std::size_t q, const WeightedEstimator &estimator,
                        const std::vector<LevelFigures> &levels, std::uint64_t n_shifts)
{
  QuantityResults results{q};
  const Quantity &quantity = *results.entry().quantity;
  std::vector<std::size_t> counts;
  for (const LevelFigures &level : levels)
    counts.push_back(level.points * n_shifts);
  // Each level has its own value on day 0, and the study's own level comes last but one.
  const double initial =
      table.at(counts.size() > 1 ? table.n_samples() - 2 * counts.back() : 0, 0, q);
  std::vector<double> column, grown(table.n_samples());
  for (std::size_t time = 0; time < table.times.size(); ++time) {
    column = table.column(time, q);
    results.forecast.push_back(estimator.describe(column));
    std::transform(column.begin(), column.end(), grown.begin(), [&](double value) {
      return quantity.shows_growth(value, initial, table.times[time]) ? 1 : 0;
    });
    Estimate &probability = results.growth_probability.emplace_back(estimator.mean(grown));
    if (levels.empty())
      continue;
    const LevelStatistics tails(column, table.weights, counts, n_shifts);
    tails.set_quantiles(results.forecast.back());
    const double least = tails.least_error(
        [&](double value) { return quantity.shows_growth(value, initial, table.times[time]); });
    probability = time == 0 ? Estimate()
                            : Estimate{std::clamp(probability.value, 0.0, 1.0),
                                       std::max(probability.standard_error, least)};
  }
  if (levels.empty())
    results.convergence = estimator.convergence(column);
  results.rate = fit_rate(results.convergence);

  const double sign = quantity.is_worse_when_larger() ? 1 : -1;
  for (double &value : column)
    value *= sign;
  results.worst_mean = levels.empty()
                           ? estimator.worst_mean(column)
                           : LevelStatistics(column, table.weights, counts, n_shifts).worst_mean();
  results.worst_mean.value = sign * results.worst_mean.value + 0; // Adding zero turns -0 into 0.
  return results;
}
} // namespace

Forecast::Forecast(const SampleSequence &study, SamplingOutcome merged,
                   std::vector<LevelFigures> own_levels, FieldMaps own_maps)
    : points(merged.points), solves(merged.state.n_samples), resumed_solves(merged.resumed_solves),
      met_tolerance(merged.met_tolerance), smallest_u(merged.state.statistics.smallest),
      largest_u(merged.state.statistics.largest), seconds(merged.seconds),
      maps(std::move(own_maps)), table(std::move(merged.state.table)), levels(std::move(own_levels))
{
  const Stopwatch stopwatch;
  const ProcessGroups &groups = *study.model.discretization->groups;
  if (groups.index == 0 && levels.empty()) {
    broadcast(table.weights, 0, groups.group);
    const FieldStatistics &statistics = merged.state.statistics;
    maps = table.weights.empty() ? statistics.maps(solves, !study.points.settings.is_lattice())
                                 : statistics.sums(table.weights).maps();
  }
  on_first_rank(groups.world, [&] { analyse_table(study, merged.state.stopped_at_tolerance); });
  seconds.statistics += stopwatch.seconds();
  seconds.total += stopwatch.seconds();
}

Forecast::Forecast(const SampleSequence &study, SamplingOutcome sampled)
    : Forecast(study, std::move(sampled), {}, {})
{
}

void Forecast::analyse_table(const SampleSequence &study, double stopped_at_tolerance)
{
  const SamplingSettings &settings = study.points.settings;
  const WeightedEstimator estimator = estimator_for(settings, table);
  std::vector<double> weights = table.weights;
  if (!levels.empty())
    weights.resize(levels[0].points * settings.shifts);
  effective_fraction = WeightedEstimator(1, true, weights).effective_fraction();
  if (study.likelihood && !(effective_fraction >= 0.05))
    logging::warn(format("Only {:.2g}% of the samples are effective, so the error bars cannot be "
                         "trusted: the posterior is far from Gaussian. "
                         "Fewer Terms, or a larger Scans/Noise or Noise length, make it less so.",
                         100 * effective_fraction));
  std::vector<std::string> missing;
  for (std::size_t q = 0; q < n_quantities(); ++q)
    if (table.has(q))
      quantities.push_back(analyse(table, q, estimator, levels, settings.shifts));
    else
      missing.push_back(Quantities::all()[q].name);
  if (!missing.empty())
    logging::warn(
        format("The samples that an earlier release saved have no data for {}, so these are "
               "left out. Start anew to get them.",
               join(missing, " and ")));

  // Stopping favours error bars that are small by chance. As in Chow and Robbins' sequential
  // procedure, the interval to trust is then the one that was asked for.
  Description &at_end = quantities[total_cellularity].forecast.back();
  at_end.half_width =
      std::max(at_end.half_width, stopped_at_tolerance * std::abs(at_end.mean.value));
}
} // namespace oncoqmc
