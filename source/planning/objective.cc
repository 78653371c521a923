#include <oncoqmc/base/text.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/multilevel/multilevel.h>
#include <oncoqmc/planning/objective.h>

#include <boost/math/tools/roots.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace oncoqmc {
namespace {
std::unique_ptr<Functional> make_functional(const PlanSpace &space, const ForwardModel &model,
                                            const Scenario &scenario)
{
  const QuantityList &quantities = model.quantities;
  return quantities[quantities.index_of(space.settings.quantity)].quantity->make_functional(
      *model.discretization, scenario);
}

/// The search works with the risk's logarithm. Round-off may take a tumour just below 0.
double require_not_negative(double risk, const StudyInputs &inputs)
{
  if (risk < -1e-9 * inputs.discretization->figures.measure)
    throw InputError("Optimization/Quantity", format("for some plans it is negative ({:g})", risk),
                     "Choose an integral that cannot be, or add a constant to its formula");
  return risk;
}

constexpr const char *a_sample = "a sample of the optimisation";

/// Two shifts of the study's lattice, which are independent of the study's own and of other draws'.
/// They are those of a level deeper than any multilevel study has.
PointSet points_of_draw(const PointSet &of_study, std::uint64_t n_samples, std::uint64_t draw)
{
  constexpr std::uint64_t first_unused_level = 100;
  SamplingSettings settings = of_study.settings;
  settings.shifts = 2;
  return points_of_level({settings, of_study.lattice, of_study.n_dimensions},
                         first_unused_level + draw)
      .with_points(n_samples / settings.shifts);
}

/// The samples' weights on all ranks, as shares of their sum.
Vector shares_of_weight(const SampleTable &table, std::uint64_t n_samples, MPI_Comm world)
{
  Vector weights = table.weights;
  weights.resize(n_samples, 1);
  broadcast(weights, 0, world);
  const double total = sum_of(weights);
  for (double &weight : weights)
    weight /= total;
  return weights;
}

/// The width over which a SmoothTail's corner is rounded: a twentieth of the outcomes' spread.
double choose_rounding(const SampleSequence &sequence, const SampleTable &table,
                       std::size_t quantity)
{
  MPI_Comm world = sequence.groups().world;
  double spread = 0;
  on_first_rank(world, [&] {
    spread =
        sequence.estimator(table.weights).describe(table.final_column(quantity)).standard_deviation;
  });
  return 0.05 * reduce(spread, MPI_MAX, world);
}
} // namespace

SmoothTail::SmoothTail(const Vector &outcomes, const Vector &weights, double rounding)
    : shares(outcomes.size())
{
  constexpr double tail = 0.05;
  const auto set_shares = [&](double t) {
    for (std::size_t i = 0; i < shares.size(); ++i)
      shares[i] = weights[i] / tail / (1 + std::exp((t - outcomes[i]) / rounding));
  };
  // The best t is where the derivative by it vanishes: where the shares add up to 1.
  const auto [lowest, highest] = std::minmax_element(outcomes.begin(), outcomes.end());
  const auto [t, above] = boost::math::tools::bisect(
      [&](double trial) {
        set_shares(trial);
        return sum_of(shares) - 1;
      },
      *lowest, *highest + 10 * rounding, boost::math::tools::eps_tolerance<double>(44));
  set_shares(t);

  mean = t;
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    const double excess = outcomes[i] - t;
    const double rounded_maximum =
        std::max(excess, 0.0) + rounding * std::log1p(std::exp(-std::abs(excess) / rounding));
    mean += weights[i] / tail * rounded_maximum;
  }
}

Objective::Objective(const PlanSpace &space, const Forecaster &forecaster, std::uint64_t n_samples,
                     std::uint64_t draw)
    : space(space), inputs(space.inputs), model(forecaster.model), maps(space.maps)
{
  const PointSet points = points_of_draw(forecaster.points, n_samples, draw);
  const SampleSequence of_study = forecaster.sequence();
  const Scenario to_the_end = of_study.scenario.with_only_end_time();
  SampleSequence own = {model, to_the_end, points, of_study.sampler, of_study.settings};
  if (forecaster.posterior)
    own.conditioning = forecaster.posterior->independent_conditioning(to_the_end, points.settings);

  // No dose that may change precedes a fitted scan, so the given plan's weights serve every plan.
  SampleStore store(*model.discretization, model.quantities, model.model->equations.get(),
                    to_the_end.output_times(), points.settings.shifts, std::nullopt);
  const SampleTable table = sample(own, std::move(store)).state.table;
  weights = shares_of_weight(table, n_samples, own.groups().world);
  rounding = choose_rounding(own, table, table.quantities.index_of(space.settings.quantity));
  for (std::uint64_t i = 0; i < n_samples; ++i)
    samples.push_back(own.draw(i, 1).y);
}

Objective::Objective(const Objective &of_study, Level &level)
    : space(of_study.space), inputs(level.inputs), model(level.model),
      maps(space.maps.on(inputs.discretization->part())), samples(of_study.samples),
      weights(of_study.weights), rounding(of_study.rounding)
{
}

bool Objective::is_mean() const
{
  return space.settings.risk == OptimizationSettings::Risk::mean || rounding == 0;
}

Scenario Objective::scenario_of(const Design &design) const
{
  return inputs.scenario.with_only_end_time().with_treatment(
      space.plan(design, inputs.scenario.plan, maps));
}

Vector Objective::risks(const std::vector<Design> &designs) const
{
  Vector values;
  for (const Vector &all : outcomes(designs))
    values.push_back(require_not_negative(
        is_mean() ? inner(weights, all) : SmoothTail(all, weights, rounding).mean, inputs));
  return values;
}

Outcome Objective::risk_with_slopes(const Design &design) const
{
  const Scenario scenario = scenario_of(design);
  if (is_mean()) {
    Outcome mean = weighted_sum(weights, design, scenario);
    require_not_negative(mean.value, inputs);
    return mean;
  }
  const SmoothTail tail(outcomes({design})[0], weights, rounding);
  return {require_not_negative(tail.mean, inputs),
          weighted_sum(tail.shares, design, scenario).slopes};
}

Samples Objective::pack_of(const std::size_t *numbers, unsigned count) const
{
  Samples pack;
  for (unsigned lane = 0; lane < count; ++lane)
    pack.add(samples[numbers[lane]]);
  return pack;
}

std::vector<Vector> Objective::outcomes(const std::vector<Design> &designs) const
{
  const Discretization &discretization = *model.discretization;
  std::vector<Scenario> scenarios;
  for (const Design &design : designs)
    scenarios.push_back(scenario_of(design));
  std::vector<std::size_t> all(samples.size());
  std::iota(all.begin(), all.end(), 0);

  // The samples fill whole pairs of packs, so no pair has two designs.
  const auto solve_together = [&](std::uint64_t first, unsigned count) {
    const Scenario &scenario = scenarios[first / all.size()];
    const auto quantity = make_functional(space, model, scenario);
    const auto sum_of_quantity = [&](PackPlace place, Lanes &sum) {
      return ForwardModel::summing(*quantity, scenario, sum)(place);
    };
    const SampleSums sums =
        model.add_up(pack_of(&all[first % all.size()], count), scenario, sum_of_quantity);
    require_solved(sums.statuses, a_sample);
    return sums.values;
  };
  const Vector values = WorkSharing(*discretization.groups, model.pack_size())
                            .map_for_all(designs.size() * all.size(), solve_together);
  std::vector<Vector> by_design;
  for (std::size_t first = 0; first < values.size(); first += all.size())
    by_design.emplace_back(&values[first], &values[first] + all.size());
  return by_design;
}

Outcome Objective::weighted_sum(const Vector &shares, const Design &design,
                                const Scenario &scenario) const
{
  const Discretization &discretization = *model.discretization;
  const auto quantity = make_functional(space, model, scenario);
  // Most samples lie far from the tail, or have no weight under the scans. They need no solve.
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < shares.size(); ++i)
    if (shares[i] * static_cast<double>(shares.size()) > 1e-4)
      chosen.push_back(i);
  const std::size_t pack_size = discretization.pack_size();
  const std::size_t n_packs = (chosen.size() + pack_size - 1) / pack_size;

  const auto sum_over_pack = [&](std::size_t pack) {
    const std::size_t *numbers = &chosen[pack * pack_size];
    const auto count = static_cast<unsigned>(std::min(pack_size, chosen.size() - pack * pack_size));
    const PackGradient found = model.gradient(pack_of(numbers, count), scenario, *quantity,
                                              AdjointGoals::doses_from(space.from_day));
    require_solved(found.statuses, a_sample);
    const auto weigh = [&](const Lanes &lanes) {
      double sum = 0;
      for (unsigned lane = 0; lane < count; ++lane)
        sum += shares[numbers[lane]] * lanes[lane];
      return sum;
    };
    const Sensitivities &by = found.sensitivities;
    Outcome sum = {weigh(found.value), {}};
    sum.slopes.doses = space.radiation.slopes_by_totals(
        [&](std::size_t dose) { return weigh(by.by_radiation_dose[dose]); });
    sum.slopes.drugs =
        space.drug.slopes_by_totals([&](std::size_t dose) { return weigh(by.by_drug_dose[dose]); });
    if (design.has_free_map()) {
      Vector by_vertex(by.by_dose_map.size());
      std::transform(by.by_dose_map.begin(), by.by_dose_map.end(), by_vertex.begin(), weigh);
      sum.slopes.knots = maps.from_vertices(by_vertex);
    }
    return sum;
  };

  // The packs are added in their order, whichever rank solved them, so the ranks change no digit.
  const auto row_of_pack = [&](std::uint64_t pack, unsigned /*one*/) {
    return std::vector<Vector>{sum_over_pack(pack).to_row()};
  };
  Vector total(Outcome::row_length(design));
  for (const Vector &row : WorkSharing(*discretization.groups, 1).map_for_all(n_packs, row_of_pack))
    std::transform(total.begin(), total.end(), row.begin(), total.begin(), std::plus());
  return Outcome::from_row(total, design);
}
} // namespace oncoqmc
