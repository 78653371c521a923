#include <oncoqmc/forward/quantity.h>

namespace oncoqmc {
namespace {
/// The mean of the total cellularity since day 0, by the trapezoidal rule. The moments include
/// both sides of a dose's jump, so the rule keeps its order.
class MeanCellularity : public Quantity {
public:
  std::vector<double> values(const SampleHistory &history) const override
  {
    const Scenario &scenario = history.scenario;
    const std::vector<double> &totals = history.totals;
    std::vector<double> list;
    double integral = 0;
    std::size_t last = 0, next = 1;
    const auto area_up_to = [&](double time, double total) {
      return (time - scenario.moments[last].time) * (totals[last] + total) / 2;
    };
    for (std::size_t output = 0; output < scenario.output_times.size(); ++output) {
      // A side step has moments of its own before the one that ends it.
      const std::size_t own = scenario.shares[output][0].moment;
      const double time = scenario.output_times[output];
      for (; next <= own; ++next)
        if (!scenario.moments[next].on_side_step) {
          integral += area_up_to(scenario.moments[next].time, totals[next]);
          last = next;
        }
      double total_at_start = totals[last], total_at_end = history.at_output(totals, output);
      if (scenario.moments[own].on_side_step && scenario.moments[own - 1].on_side_step) {
        const double dose_time = scenario.moments[own - 1].time;
        total_at_start =
            dose_time == scenario.moments[last].time ? totals[own - 1] : total_at_start;
        total_at_end = dose_time == scenario.moments[own].time ? totals[own - 1] : total_at_end;
      }
      const double rest =
          (time - scenario.moments[last].time) * (total_at_start + total_at_end) / 2;
      list.push_back(time > 0 ? (integral + rest) / time : totals[0]);
    }
    return list;
  }

  std::unique_ptr<Functional> make_functional(const Discretization &discretization,
                                              const Scenario &scenario) const override
  {
    const double length = scenario.grid.times.back();
    std::vector<double> weights(scenario.moments.size());
    weights[0] = length > 0 ? 0 : 1;
    for (std::size_t moment = 1, last = 0; moment < weights.size(); ++moment)
      if (!scenario.moments[moment].on_side_step) {
        const double share =
            (scenario.moments[moment].time - scenario.moments[last].time) / (2 * length);
        weights[std::exchange(last, moment)] += share;
        weights[moment] += share;
      }
    return std::make_unique<WeightedIntegral>(discretization, scenario, weights);
  }
};

const bool registered =
    Quantities::add({"mean_cellularity",
                     {"Mean cellularity over time", "Mean cellularity over time"},
                     Quantity::Unit::measure,
                     30,
                     std::make_shared<MeanCellularity>()});
} // namespace
} // namespace oncoqmc
