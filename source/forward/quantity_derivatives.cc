#include <oncoqmc/forward/quantity_derivatives.h>

#include <algorithm>

namespace oncoqmc {
QuantityJacobian::QuantityJacobian(ForwardModel &model, const Scenario &scenario, double threshold,
                                   const Samples &samples)
    : discretization(*model.discretization), scenario(scenario), threshold(threshold)
{
  std::vector<Lanes> totals;
  LaneVector last;
  PackObserver observer = {std::vector<bool>(scenario.moments.size()),
                           [&](std::size_t, const LaneVector &u) { last = u; },
                           [&](const std::vector<Lanes> &all) { totals = all; }};
  observer.wanted.back() = true;
  linearization = model.linearize(samples, scenario, observer);
  for (std::size_t q = 0; q < n_quantities() && linearization->has_solution(); ++q)
    slopes.push_back(find_slopes(q, totals, last));
}

// A quantity is a cheap, piecewise rational function of these few numbers, so differences serve,
// and a new quantity needs no derivative of its own.
QuantityJacobian::Slopes QuantityJacobian::find_slopes(std::size_t q,
                                                       const std::vector<Lanes> &totals,
                                                       const LaneVector &last) const
{
  const Quantity &quantity = *Quantities::all()[q].quantity;
  const Quantity &source = quantity.derived_from().empty()
                               ? quantity
                               : *Quantities::named(quantity.derived_from()).quantity;
  const auto measure = source.make_measure(discretization, threshold);
  const Lanes measured =
      measure ? reduce(measure(last), MPI_SUM, discretization.part().comm) : Lanes{};
  Slopes result = {&source, std::vector<Lanes>(totals.size()), {}};
  for (unsigned lane = 0; lane < n_lanes; ++lane) {
    SampleHistory history = {scenario, {}, std::vector<double>(totals.size(), measured[lane])};
    for (const Lanes &total : totals)
      history.totals.push_back(total[lane]);
    const auto slope_by = [&](double &entry) {
      const double centre = entry, step = 1e-6 * std::max(std::abs(centre), 1e-100);
      const auto value_at = [&](double changed) {
        entry = changed;
        return quantity.derive(source.values(history).back(), discretization.figures.measure);
      };
      const double slope = (value_at(centre + step) - value_at(centre - step)) / (2 * step);
      entry = centre;
      return slope;
    };
    for (std::size_t moment = 0; moment < totals.size(); ++moment)
      result.by_total[moment][lane] = slope_by(history.totals[moment]);
    result.by_measure[lane] = slope_by(history.measured.back());
  }
  return result;
}

void QuantityJacobian::add_derivatives(const Slopes &own, const Lanes &weight, std::size_t moment,
                                       const LaneVector &u, LaneVector &derivatives) const
{
  const Lanes factor = weight * own.by_total[moment];
  for (std::size_t i = 0; i < u.size() && factor != Lanes{}; ++i)
    derivatives[i] += discretization.masses()[i] * factor;
  if (moment == scenario.last_moment())
    own.source->add_measure_derivatives(discretization.part().mesh, threshold, u,
                                        weight * own.by_measure, derivatives);
}

std::vector<Lanes> QuantityJacobian::apply(const std::vector<Lanes> &directions)
{
  std::vector<Lanes> changes(n_quantities());
  LaneVector derivatives;
  const auto observe = [&](std::size_t moment, const LaneVector &u, const LaneVector &change) {
    for (std::size_t q = 0; q < changes.size(); ++q) {
      if (slopes[q].by_total[moment] == Lanes{} && moment != scenario.last_moment())
        continue;
      derivatives.assign(u.size(), {});
      add_derivatives(slopes[q], Lanes::all(1), moment, u, derivatives);
      for (std::size_t i = 0; i < u.size(); ++i)
        changes[q] += derivatives[i] * change[i];
    }
  };
  if (linearization->has_solution())
    linearization->tangent(directions, std::vector<bool>(scenario.moments.size(), true), observe);
  sum_over_ranks(changes, discretization.part().comm);
  return changes;
}

std::vector<Lanes> QuantityJacobian::apply_transpose(const std::vector<Lanes> &weights)
{
  Sensitivities unused;
  const auto source = [&](std::size_t moment, const LaneVector &u, LaneVector &derivatives) {
    for (std::size_t q = 0; q < weights.size(); ++q)
      add_derivatives(slopes[q], weights[q], moment, u, derivatives);
  };
  return linearization->has_solution()
             ? linearization->adjoint(std::vector<bool>(scenario.moments.size(), true), source,
                                      false, unused)
             : std::vector<Lanes>();
}
} // namespace oncoqmc
