#include <oncoqmc/study/sampling_method.h>

namespace oncoqmc {
namespace {
const bool registered = SamplingMethods::add(
    {"lattice", "randomly shifted lattice rules", 10, false, [](const MeasureRequest &request) {
       return std::make_unique<PriorMeasure>(request.model.fields.laws);
     }});
} // namespace
} // namespace oncoqmc
