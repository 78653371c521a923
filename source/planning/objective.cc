#include <oncoqmc/base/log.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/multilevel/multilevel.h>
#include <oncoqmc/planning/objective.h>

#include <boost/math/tools/roots.hpp>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
constexpr double tail = 0.05;

std::unique_ptr<Functional> make_functional(const PlanSpace &space, const Scenario &scenario)
{
  return Quantities::named(space.settings.quantity)
      .quantity->make_functional(*space.inputs.discretization, scenario);
}

void require_solved(const std::vector<SampleStatus> &statuses)
{
  for (const SampleStatus &status : statuses)
    if (!status.is_solved())
      throw Failure("a sample of the optimisation failed: " + status.failure);
}
} // namespace

Objective::Objective(const PlanSpace &space, const Forecaster &prepared, std::uint64_t n_samples,
                     std::uint64_t draw)
    : space(space), model(prepared.model)
{
  constexpr std::uint64_t first_unused_level = 100;
  SamplingSettings settings = prepared.points.settings;
  settings.shifts = 2;
  const PointSet points =
      points_of_level({settings, prepared.points.lattice, prepared.points.n_dimensions},
                      first_unused_level + draw)
          .with_points(n_samples / 2);
  // No dose that may change precedes a fitted scan, so the weights are the same for every plan.
  const SampleSequence whole = prepared.sequence();
  const Scenario to_the_end = whole.scenario.with_only_end_time();
  const auto likelihood =
      make_likelihood(model, to_the_end, space.inputs.scans.get(), whole.sampler);
  const SampleSequence study = {model,           to_the_end, points,          whole.sampler,
                                whole.threshold, whole.name, likelihood.get()};
  const SampleTable table =
      sample(study, {*model.discretization, to_the_end.output_times, settings.shifts, std::nullopt})
          .state.table;
  Vector all_weights = table.weights;
  all_weights.resize(n_samples, 1);
  MPI_Comm world = model.discretization->groups->world;
  broadcast(all_weights, 0, world);
  on_first_rank(world, [&] {
    rounding =
        0.05 * estimator_for(settings, table)
                   .describe(table.final_column(Quantities::index_of(space.settings.quantity)))
                   .standard_deviation;
  });
  rounding = reduce(rounding, MPI_MAX, world);

  const double total = std::accumulate(all_weights.begin(), all_weights.end(), 0.0);
  for (std::uint64_t i = 0; i < n_samples; ++i) {
    double unused = 0;
    samples.push_back(study.draw(i, 1, &unused).y);
    weights.push_back(all_weights[i] / total);
  }
}

Samples Objective::pack_of(const std::size_t *numbers, unsigned count) const
{
  Samples pack{count, {}};
  for (unsigned lane = 0; lane < count; ++lane)
    pack.y.insert(pack.y.end(), samples[numbers[lane]].begin(), samples[numbers[lane]].end());
  return pack;
}

Vector Objective::values(const Scenario &scenario) const
{
  const Discretization &discretization = *model.discretization;
  const auto quantity = make_functional(space, scenario);
  std::vector<std::size_t> all(samples.size());
  std::iota(all.begin(), all.end(), 0);
  return WorkSharing(*discretization.groups, discretization.pack_size())
      .run_for_all(all.size(), 1, [&](std::uint64_t first, unsigned count, double *rows) {
        Lanes sum = {};
        require_solved(model.evaluate(pack_of(&all[first], count), scenario, [&](PackPlace) {
          return ForwardModel::summing(*quantity, scenario, sum);
        }));
        std::copy_n(reduce(sum, MPI_SUM, discretization.part().comm).begin(), count, rows);
      });
}

Vector Objective::sum_with(const Vector &shares, const Scenario &scenario,
                           Derivatives derivatives) const
{
  const Discretization &discretization = *model.discretization;
  const auto quantity = make_functional(space, scenario);
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < shares.size(); ++i)
    if (shares[i] * static_cast<double>(shares.size()) > 1e-4)
      chosen.push_back(i);
  const std::size_t pack = discretization.pack_size();
  const std::size_t length =
      1 + (derivatives == Derivatives::by_knots ? space.maps.size()
                                                : space.fractions.size() + space.drug_doses.size());

  const auto solve_pack = [&](std::uint64_t index, unsigned /*one*/, double *row) {
    const auto count = static_cast<unsigned>(std::min(pack, chosen.size() - index * pack));
    const PackGradient found =
        model.gradient(pack_of(&chosen[index * pack], count), scenario, *quantity, true);
    require_solved(found.statuses);
    const auto weigh = [&](const Lanes &lanes) {
      double sum = 0;
      for (unsigned lane = 0; lane < count; ++lane)
        sum += shares[chosen[index * pack + lane]] * lanes[lane];
      return sum;
    };
    *row++ = weigh(found.value);
    const Sensitivities &by = found.sensitivities;
    if (derivatives == Derivatives::by_knots) {
      Vector nodal(by.by_dose_map.size());
      std::transform(by.by_dose_map.begin(), by.by_dose_map.end(), nodal.begin(), weigh);
      nodal = space.maps.from_vertices(nodal);
      std::copy(nodal.begin(), nodal.end(), row);
      return;
    }
    for (const std::size_t d : space.fractions)
      *row++ = weigh(by.by_radiation_dose[d]);
    for (const std::size_t d : space.drug_doses)
      *row++ = weigh(by.by_drug_dose[d]);
  };
  const Vector rows = WorkSharing(*discretization.groups, 1)
                          .run_for_all((chosen.size() + pack - 1) / pack, length, solve_pack);
  Vector sum(length);
  for (std::size_t entry = 0; entry < rows.size(); ++entry)
    sum[entry % length] += rows[entry];
  return sum;
}

// The mean of the tail is the least, over t, of t + E[max(value - t, 0)] / tail (Rockafellar and
// Uryasev). We round that corner, and only the samples near or in the tail need a gradient.
Vector Objective::operator()(const TreatmentPlan &plan, Derivatives derivatives) const
{
  const Scenario scenario = space.inputs.scenario.with_only_end_time().with_treatment(plan);
  const bool is_mean = space.settings.risk == OptimizationSettings::Risk::mean || rounding == 0;
  if (is_mean && derivatives != Derivatives::none)
    return sum_with(weights, scenario, derivatives);
  const Vector outcomes = values(scenario);
  const double mean = inner(weights, outcomes);
  if (is_mean)
    return {mean};

  Vector shares(weights.size());
  const auto excess_share = [&](double t) {
    for (std::size_t i = 0; i < shares.size(); ++i)
      shares[i] = weights[i] / tail / (1 + std::exp((t - outcomes[i]) / rounding));
    return std::accumulate(shares.begin(), shares.end(), -1.0);
  };
  const auto [low, high] = std::minmax_element(outcomes.begin(), outcomes.end());
  const double t = boost::math::tools::bisect(excess_share, *low, *high + 10 * rounding,
                                              boost::math::tools::eps_tolerance<double>(44))
                       .first;
  excess_share(t);
  Vector result =
      derivatives == Derivatives::none ? Vector(1) : sum_with(shares, scenario, derivatives);
  result[0] = t;
  for (std::size_t i = 0; i < outcomes.size(); ++i)
    result[0] += weights[i] / tail *
                 (std::max(outcomes[i] - t, 0.0) +
                  rounding * std::log1p(std::exp(-std::abs(outcomes[i] - t) / rounding)));
  return result;
}
} // namespace oncoqmc
