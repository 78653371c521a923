#include <oncoqmc/forward/quantity.h>

namespace oncoqmc {
namespace {
/// The integral of u.
class TotalCellularity : public Quantity {
public:
  std::vector<double> values(const SampleHistory &history) const override
  {
    return history.at_outputs(history.totals);
  }

  bool can_be_minimised() const override { return true; }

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
