#pragma once

#include <oncoqmc/base/registry.h>
#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/sampling/point_set.h>
#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// What a sampling method may use to make its sampler.
struct SamplerRequest {
  const StudyInputs &inputs;
  ForwardModel &model;
  const PointSet &points;
  std::vector<double> findings; ///< Of an earlier run of this study, if there was one.

  /// Each coordinate must then drive parameters of one input only, and have no weight.
  bool keeps_inputs_apart = false;
};

/// A way to draw samples. Each is one file, most of them in source/estimation/methods.
struct SamplingMethod {
  std::string name, meaning;
  int position;
  bool is_independent; ///< Whether it takes random points, rather than those of shifted lattices.

  /// Collective over the world.
  std::function<std::unique_ptr<const Sampler>(const SamplerRequest &)> make_sampler;
  bool has_levels = false;
};

using SamplingMethods = Registry<SamplingMethod>;

/// The method's sampler for a study.
inline std::unique_ptr<const Sampler> make_sampler(const SamplerRequest &request)
{
  return SamplingMethods::named(request.points.settings.method).make_sampler(request);
}

/// Refuses a lattice that cannot serve so many dimensions. Collective.
void check_points(const SamplingSettings &settings, std::size_t n_dimensions, MPI_Comm world);

/// The points in `copies` interleaved sets of a model's dimensions. Collective over the world.
PointSet make_points(const SamplingSettings &settings, const ForwardModel &model,
                     const Scenario &scenario, unsigned copies = 1);
} // namespace oncoqmc
