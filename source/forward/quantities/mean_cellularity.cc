#include <oncoqmc/forward/quantity.h>

namespace oncoqmc {
namespace {
/// The mean of the total cellularity since day 0, by the trapezoidal rule. The moments include
/// both sides of a dose's jump, so the rule keeps its order.
class MeanCellularity : public Quantity {
public:
  std::vector<double> values(const SampleHistory &history) const override
  {
    const std::vector<Moment> &moments = history.scenario.moments;
    const std::vector<double> &totals = history.totals;
    std::vector<double> integrals(moments.size()); // From day 0 to each moment.
    const auto integral_through = [&](std::size_t moment, double end, double total_at_end) {
      return integrals[moment] + (end - moments[moment].time) * (totals[moment] + total_at_end) / 2;
    };
    for (std::size_t moment = 1; moment < moments.size(); ++moment)
      integrals[moment] =
          integral_through(moments[moment].previous, moments[moment].time, totals[moment]);

    std::vector<double> means;
    for (const Output &output : history.scenario.outputs) {
      const double integral =
          integral_through(output.shares[0].moment, output.time, SampleHistory::at(output, totals));
      means.push_back(output.time > 0 ? integral / output.time : totals[0]);
    }
    return means;
  }

  bool can_be_minimised() const override { return true; }

  std::unique_ptr<Functional> make_functional(const Discretization &discretization,
                                              const Scenario &scenario) const override
  {
    const std::vector<Moment> &moments = scenario.moments;
    const double length = scenario.grid.times.back();
    std::vector<double> weights(moments.size());
    weights[0] = length > 0 ? 0 : 1;
    for (std::size_t moment = scenario.last_moment(); moment > 0;
         moment = moments[moment].previous) {
      const std::size_t previous = moments[moment].previous;
      const double share = (moments[moment].time - moments[previous].time) / (2 * length);
      weights[previous] += share;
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
