#include <oncoqmc/forward/quantity_derivatives.h>

#include <algorithm>

namespace oncoqmc {
QuantityJacobian::QuantityJacobian(ForwardModel &model, const Scenario &scenario, double threshold,
                                   const Samples &samples)
    : discretization(*model.discretization), quantities(model.quantities), scenario(scenario),
      tolerance(model.solver.tolerance), y(samples.pack())
{
  const Moment &last = scenario.moments.back();
  for (std::size_t q = 0; q < quantities.size(); ++q) {
    const Quantity &source = *quantities[quantities.source_of(q)].quantity;
    const Shift shift = source.shift_at(last.time, model.fields.visibility);
    slopes.push_back({source.make_measure(discretization, discretization.remnant_at(last)), shift,
                      shift.behind(threshold, y)});
  }

  std::vector<Lanes> totals;
  PackObserver observer;
  observer.on_totals = [&](const std::vector<Lanes> &all) { totals = all; };
  observer.on_final_state = [&](const Views &state) {
    for (Slopes &own : slopes)
      if (own.measure)
        own.measured = reduce(own.measure->value({state, last.time, own.level}), MPI_SUM,
                              discretization.part().comm);
  };
  linearization = model.linearize(samples, scenario, [&](PackPlace) { return observer; });
  for (std::size_t q = 0; q < quantities.size() && linearization->has_solution(); ++q)
    find_slopes(q, totals);
}

// A quantity is a cheap, piecewise rational function of these few numbers, so differences serve,
// and a new quantity needs no derivative of its own.
void QuantityJacobian::find_slopes(std::size_t q, const std::vector<Lanes> &totals)
{
  const Quantity &quantity = *quantities[q].quantity;
  const Quantity &source = *quantities[quantities.source_of(q)].quantity;
  Slopes &own = slopes[q];
  own.by_total.resize(totals.size());
  for (unsigned lane = 0; lane < n_lanes; ++lane) {
    SampleHistory history = {scenario, tolerance, lane_of(totals, lane),
                             std::vector<double>(totals.size(), own.measured[lane])};
    const auto value = [&] {
      return quantity.derive(source.values(history).back(), discretization.figures.measure);
    };
    const auto slope_by = [&](double &entry) {
      const double centre = entry, step = 1e-6 * std::max(std::abs(centre), 1e-100);
      entry = centre + step;
      const double above = value();
      entry = centre - step;
      const double below = value();
      entry = centre;
      return (above - below) / (2 * step);
    };
    own.value[lane] = value();
    for (std::size_t moment = 0; moment < totals.size(); ++moment)
      own.by_total[moment][lane] = slope_by(history.totals[moment]);
    own.by_measure[lane] = slope_by(history.measured.back());
  }
}

Lanes QuantityJacobian::add_derivatives(const Slopes &own, const Lanes &weight, std::size_t moment,
                                        const Views &state, const ByViews &derivatives) const
{
  if (const Lanes factor = weight * own.by_total[moment]; factor != Lanes{}) {
    const Remnant &remnant = discretization.remnant_at(scenario.moments[moment]);
    LaneVector &by_u = derivatives[view_of_tumor];
    for (std::size_t i = 0; i < by_u.size(); ++i)
      by_u[i] += remnant.masses[i] * factor;
  }
  if (moment != scenario.last_moment() || !own.measure || weight == Lanes{})
    return {};
  const Lanes by_level = own.measure->add_derivatives(
      {state, scenario.moments[moment].time, own.level}, weight * own.by_measure, derivatives);
  const Lanes level_by_shift = own.level * (own.level - Lanes::all(1));
  return by_level * level_by_shift;
}

std::vector<Lanes> QuantityJacobian::apply(const std::vector<Lanes> &directions)
{
  std::vector<Lanes> changes(quantities.size());
  const auto observe = [&](std::size_t moment, const Views &state, const Views &change) {
    for (std::size_t q = 0; q < changes.size(); ++q) {
      std::map<ViewNumber, LaneVector> by_views;
      const ByViews derivatives([&](ViewNumber view) -> LaneVector & {
        return by_views.try_emplace(view, discretization.masses().size()).first->second;
      });
      const Lanes by_shift = add_derivatives(slopes[q], Lanes::all(1), moment, state, derivatives);
      changes[q] += by_shift * slopes[q].shift(directions);
      for (const auto &[view, by_view] : by_views) {
        const LaneVector &of_view = change[view];
        for (std::size_t i = 0; i < by_view.size(); ++i)
          changes[q] += by_view[i] * of_view[i];
      }
    }
  };
  linearization->tangent(directions, std::vector<bool>(scenario.moments.size(), true), observe);
  sum_over_ranks(changes, discretization.part().comm);
  return changes;
}

std::vector<Lanes> QuantityJacobian::apply_transpose(const std::vector<Lanes> &weights)
{
  std::vector<Lanes> by_y(y.size()); // At first, only what goes through the levels.
  const auto source = [&](std::size_t moment, const Views &state, const ByViews &derivatives) {
    for (std::size_t q = 0; q < weights.size(); ++q)
      slopes[q].shift.add_derivatives(
          add_derivatives(slopes[q], weights[q], moment, state, derivatives), by_y);
  };
  const std::vector<Lanes> through_states =
      linearization->adjoint(std::vector<bool>(scenario.moments.size(), true), source).by_y;
  sum_over_ranks(by_y, discretization.part().comm);
  std::transform(by_y.begin(), by_y.end(), through_states.begin(), by_y.begin(), std::plus());
  return by_y;
}

PackGradient QuantityJacobian::gradient_of(std::size_t quantity)
{
  std::vector<Lanes> weights(quantities.size());
  weights[quantity] = Lanes::all(1);
  std::vector<Lanes> by_y = apply_transpose(weights);
  return {statuses(), slopes[quantity].value, std::move(by_y)};
}

// A functional is exact and quicker, but only the quantities that are smooth have one.
PackGradient gradient_of_quantity(std::size_t quantity, ForwardModel &model,
                                  const Scenario &scenario, double threshold,
                                  const Samples &samples)
{
  if (const auto functional =
          model.quantities[quantity].quantity->make_functional(*model.discretization, scenario))
    return model.gradient(samples, scenario, *functional);
  const Scenario to_the_end = scenario.with_only_end_time();
  return QuantityJacobian(model, to_the_end, threshold, samples).gradient_of(quantity);
}
} // namespace oncoqmc
