#include <oncoqmc/study/sampling_method.h>

namespace oncoqmc {
namespace {
const bool registered = SamplingMethods::add(
    {"monte carlo", "independent random points", 20, true, [](const MeasureRequest &request) {
       return std::make_unique<PriorMeasure>(request.model.fields.laws);
     }});
} // namespace
} // namespace oncoqmc
