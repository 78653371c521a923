#include <oncoqmc/forward/region_quantity.h>

namespace oncoqmc {
namespace {
/// The measure of the region where a new scan would show at least the threshold.
class VisibleVolume : public RegionQuantity {
public:
  bool is_shown_by_scan() const override { return true; }
};

const bool registered = Quantities::add({"visible_volume",
                                         {"Area that a scan shows", "Volume that a scan shows"},
                                         Quantity::Unit::measure,
                                         position_of_shown,
                                         std::make_shared<VisibleVolume>()});
} // namespace
} // namespace oncoqmc
