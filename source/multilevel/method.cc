#include <oncoqmc/setup/levels.h>
#include <oncoqmc/setup/sampling_method.h>

namespace oncoqmc {
namespace {
/// The directions that matter are the same on a coarse mesh.
std::unique_ptr<const Sampler> adapt_on_coarse_level(const SamplerRequest &request)
{
  const auto level = request.findings.empty()
                         ? small_level(request.inputs, request.model.fields, loose_tolerance)
                         : nullptr;
  const auto &adapt = SamplingMethods::named("adapted").make_sampler;
  return level
             ? adapt({level->inputs, level->model, request.points, {}, request.keeps_inputs_apart})
             : adapt(request);
}

const bool registered = SamplingMethods::add(
    {"multilevel", "adapted lattices on a hierarchy of meshes, with most points on the coarsest",
     40, false, adapt_on_coarse_level, true});
} // namespace
} // namespace oncoqmc
