#include <oncoqmc/forward/quantity.h>

namespace oncoqmc {
namespace {
/// The integral of u.
class TotalCellularity : public Quantity {
public:
  std::vector<double> values(const SampleHistory &history) const override
  {
    std::vector<double> list;
    for (std::size_t output = 0; output < history.scenario.output_times.size(); ++output)
      list.push_back(history.at_output(history.totals, output));
    return list;
  }

  std::unique_ptr<Functional> make_functional(const Discretization &discretization,
                                              const Scenario &scenario) const override
  {
    std::vector<double> weights(scenario.moments.size());
    weights.back() = 1;
    return std::make_unique<WeightedIntegral>(discretization, scenario, weights);
  }
};

const bool registered = Quantities::add({"total_cellularity",
                                         {"Total cellularity", "Total cellularity"},
                                         Quantity::Unit::measure,
                                         0,
                                         std::make_shared<TotalCellularity>()});
} // namespace
} // namespace oncoqmc
