#include <oncoqmc/forward/quantity.h>

namespace oncoqmc {
namespace {
/// The tumour's volume, divided by the domain's.
class VolumeFraction : public Quantity {
public:
  std::string derived_from() const override { return "tumor_volume"; }
  double derive(double volume, double domain_measure) const override
  {
    return volume / domain_measure;
  }
};

const bool registered = Quantities::add({"volume_fraction",
                                         {"Share of the domain", "Share of the domain"},
                                         Quantity::Unit::none,
                                         20,
                                         std::make_shared<VolumeFraction>()});
} // namespace
} // namespace oncoqmc
