#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
const bool registered = SamplingMethods::add(
    {"lattice", "randomly shifted lattice rules", 10, false, [](const SamplerRequest &request) {
       return std::make_unique<PriorSampler>(request.model.fields.laws);
     }});
} // namespace
} // namespace oncoqmc
