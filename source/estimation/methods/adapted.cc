#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/forward/quantity_derivatives.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/sampling/random.h>
#include <oncoqmc/sampling/rotated_sampler.h>
#include <oncoqmc/sampling/widening.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
// The modes' order ranks directions by the field's variance in the whole brain, not by their effect
// on this tumour. A pilot of gradients finds those that matter, and the lattice is turned to them.
namespace {
constexpr unsigned n_gradients = 64;

/// Sampling/Quantity and its gradient at random points that are independent of the shifts.
struct Pilot {
  explicit Pilot(const SamplerRequest &request)
  {
    ForwardModel &model = request.model;
    const Discretization &discretization = *model.discretization;
    const std::size_t n = model.fields.n_dimensions();
    const std::size_t quantity = model.quantities.index_of(request.points.settings.quantity);
    const auto solve_pack = [&](std::uint64_t first, unsigned count) {
      Samples samples;
      std::vector<double> y(n);
      for (std::uint64_t sample = first; sample < first + count; ++sample) {
        uniform_numbers(request.points.settings.seed, RandomStream::pilot, sample, y.data(), n);
        PriorSampler(model.fields.laws).map(y.data(), y.data());
        samples.add(y);
      }
      return gradient_of_quantity(quantity, model, request.inputs.scenario,
                                  request.inputs.settings.threshold, samples)
          .of_each_sample();
    };
    WorkSharing sharing(*discretization.groups, discretization.pack_size());
    // Leaving a failed point out of the pilot biases nothing.
    for (const SampleGradient &found : sharing.map_for_all(n_gradients, solve_pack))
      if (found.is_solved) {
        values.push_back(found.value);
        gradients.insert(gradients.end(), found.by_y.begin(), found.by_y.end());
      }
  }

  std::vector<double> values, gradients;
};

/// The sets of normal parameters that may be mixed.
std::vector<std::vector<std::size_t>> find_blocks(const FieldBasis &fields, bool keeps_inputs_apart)
{
  std::vector<std::vector<std::size_t>> blocks(n_inputs);
  for (std::size_t j = 0; j < fields.n_dimensions(); ++j)
    if (fields.laws[j] == Law::normal)
      blocks[keeps_inputs_apart ? fields.terms[j].input : 0].push_back(j);
  return blocks;
}

/// From the pilot's relative gradients in the turned coordinates.
double choose_width(const RotatedSampler &sampler, const Pilot &pilot, const std::vector<Law> &laws)
{
  const std::size_t n = laws.size(), first = sampler.parameter_of(0);
  double along = 0, across = 0, squared_values = 0;
  for (std::size_t sample = 0; sample < pilot.values.size(); ++sample) {
    std::vector<double> turned(&pilot.gradients[sample * n], &pilot.gradients[sample * n] + n);
    sampler.rotate_back(turned.data());
    for (std::size_t j = 0; j < n; ++j)
      (j == first ? along : across) += turned[j] * turned[j] / (laws[j] == Law::uniform ? 12 : 1);
    squared_values += pilot.values[sample] * pilot.values[sample];
  }
  // Across the main direction the quantity is about quadratic, and so has half that variance.
  return along > 0 && laws[first] == Law::normal
             ? best_width(std::sqrt(along / squared_values), across / squared_values / 2)
             : 1;
}

/// Narrows the first coordinate until the farthest samples that a study will meet can be solved
/// without halving their steps.
void keep_solvable(RotatedSampler &sampler, const SamplerRequest &request)
{
  constexpr double farthest = 5.5;
  const std::size_t n = request.model.fields.n_dimensions();
  const ProcessGroups &groups = *request.model.discretization->groups;
  const auto can_solve = [&](double z) {
    Samples sample{1, std::vector<double>(n)};
    sample.y[sampler.parameter_of(0)] = z;
    sampler.rotate(sample.y.data());
    bool fails = false;
    groups.run_on_first(
        [&] { fails = !request.model.solves_with_given_steps(sample, request.inputs.scenario); });
    return !on_any_rank(fails, groups.world);
  };
  while (sampler.width > 1 &&
         !(can_solve(farthest * sampler.width) && can_solve(-farthest * sampler.width)))
    sampler.width = std::round(10 * sampler.width - 1) / 10;
}

std::unique_ptr<const Sampler> adapt(const SamplerRequest &request)
{
  const FieldBasis &fields = request.model.fields;
  if (!request.findings.empty())
    return std::make_unique<RotatedSampler>(fields.laws, request.findings);
  // A uniform term is smooth and periodic under the tent as it stands; any rotation would spoil
  // that.
  RotatedSampler sampler(fields.laws);
  if (std::find(fields.laws.begin(), fields.laws.end(), Law::normal) == fields.laws.end()) {
    logging::info("Adapted: no parameter is normal, so the lattice stays as it is");
    return std::make_unique<RotatedSampler>(sampler);
  }

  logging::info("Adapted: solving a pilot of gradients");
  const Stopwatch stopwatch;
  const Pilot pilot(request);
  const double seconds = stopwatch.seconds();
  MPI_Comm world = request.model.discretization->groups->world;
  std::vector<double> findings;
  on_first_rank(world, [&] {
    for (const auto &block : find_blocks(fields, request.keeps_inputs_apart))
      sampler.align(block, pilot.gradients);
    sampler.sort(pilot.gradients);
    if (!request.keeps_inputs_apart)
      sampler.width = choose_width(sampler, pilot, fields.laws);
    findings = sampler.findings();
  });
  broadcast(findings, 0, world);
  sampler = {fields.laws, findings};
  keep_solvable(sampler, request);
  logging::info(
      format("  {} gradients in {:.2f} s; the first direction is drawn {:g} times as wide",
             pilot.values.size(), seconds, sampler.width));
  return std::make_unique<RotatedSampler>(sampler);
}

const bool registered = SamplingMethods::add(
    {"adapted",
     "a lattice that a pilot of gradients turns to what matters; its samples have weights", 30,
     false, adapt});
} // namespace
} // namespace oncoqmc
