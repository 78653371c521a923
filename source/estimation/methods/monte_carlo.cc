#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
const bool registered = SamplingMethods::add(
    {"monte carlo", "independent random points", 20, true, [](const SamplerRequest &request) {
       return std::make_unique<PriorSampler>(request.model.fields.laws);
     }});
} // namespace
} // namespace oncoqmc
