#include <oncoqmc/forward/region_quantity.h>

namespace oncoqmc {
namespace {
const bool registered = Quantities::add({"tumor_volume",
                                         {"Tumour area", "Tumour volume"},
                                         Quantity::Unit::measure,
                                         10,
                                         std::make_shared<RegionQuantity>()});
} // namespace
} // namespace oncoqmc
