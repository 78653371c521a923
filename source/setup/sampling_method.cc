#include <oncoqmc/base/log.h>
#include <oncoqmc/sampling/lattice_search.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// beta_j, the size of the coefficient's j-th term; for lognormal fields and spreads, to first
/// order.
std::vector<double> term_sizes(const ForwardModel &model, const Scenario &scenario)
{
  const FieldBasis &fields = model.fields;
  const std::vector<double> times = scenario.stage_times();
  const std::array<double, n_fields> nominal = {model.model->diffusion.range(times).second,
                                                model.model->proliferation.range(times).second};
  std::vector<double> beta(fields.n_dimensions());
  std::vector<double> scales(beta.size(), 1);
  for (std::size_t j = 0; j < beta.size(); ++j) {
    const auto [input, is_spread, index] = fields.terms[j];
    if (fields.terms[j].is_of_field())
      for (const double value : fields.term(input, index))
        beta[j] = std::max(beta[j], std::abs(value));
    else if (is_spread)
      beta[j] = fields.prior.spreads[input];
    else
      beta[j] = input == visibility_input ? fields.prior.visibility.spread : 1;
    if (input >= first_tissue_input)
      scales[j] = nominal[field_of_tissue(input)];
    else if (input >= n_fields) // Treatment acts on the scale of the growth that it is to match.
      scales[j] = nominal[proliferation_input];
    else if (is_spread || !fields.prior.fields[input].model()->is_additive())
      scales[j] = nominal[input];
  }
  reduce(beta, MPI_MAX, model.discretization->part().comm);
  reduce(scales, MPI_MAX, model.discretization->part().comm);
  std::transform(beta.begin(), beta.end(), scales.begin(), beta.begin(), std::multiplies());
  return beta;
}

Lattice tailor_lattice(const SamplingSettings &settings, const ForwardModel &model,
                       const Scenario &scenario, unsigned copies)
{
  std::vector<double> beta;
  for (const double size : term_sizes(model, scenario))
    beta.insert(beta.end(), copies, size);
  // The size does not follow Points until it must, so that most studies can be extended.
  Lattice lattice{{}, std::max<std::uint64_t>(settings.points, 1 << 15)};
  MPI_Comm world = model.discretization->groups->world;
  on_first_rank(world, [&] {
    const double decay = std::isfinite(model.fields.term_decay()) ? model.fields.term_decay() : 2;
    if (!beta.empty())
      lattice = search_lattice(theorem_weights(beta, 1 / decay, settings.rho), smallest_tuned_rule,
                               lattice.max_points);
  });
  broadcast(lattice.components, 0, world);
  return lattice;
}
} // namespace

void check_points(const SamplingSettings &settings, std::size_t n_dimensions, MPI_Comm world)
{
  collectively(world, [&] {
    if (settings.is_tailored() && settings.points > 1 << 22)
      throw InputError("Sampling/Points", "a tailored lattice has at most 2^22 points",
                       "Use more Shifts");
    if (settings.is_lattice() && !settings.is_tailored())
      load_lattice(settings, n_dimensions);
  });
  if (!settings.is_lattice() && !settings.generating_vector.empty())
    logging::warn("Sampling/Generating vector is unused, since the Method is " + settings.method +
                  ".");
}

PointSet make_points(const SamplingSettings &settings, const ForwardModel &model,
                     const Scenario &scenario, unsigned copies)
{
  const std::size_t n_dimensions = copies * model.fields.n_dimensions();
  return {settings,
          settings.is_tailored()  ? tailor_lattice(settings, model, scenario, copies)
          : settings.is_lattice() ? load_lattice(settings, n_dimensions)
                                  : Lattice(),
          n_dimensions};
}
} // namespace oncoqmc
