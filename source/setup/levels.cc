#include <oncoqmc/base/log.h>
#include <oncoqmc/inference/low_rank.h>
#include <oncoqmc/sampling/random.h>
#include <oncoqmc/setup/levels.h>

#include <algorithm>

namespace oncoqmc {
namespace {
SolverSettings loosened(SolverSettings solver, double tolerance)
{
  solver.tolerance = std::max(tolerance, solver.tolerance);
  solver.tolerance_kind = SolverSettings::ToleranceKind::number;
  solver.most_amplification = 1e-3 / tolerance;
  solver.is_of_cheap_level = true;
  return solver;
}

/// The side of the square or cube that the initial tumour would fill at its peak density.
double tumour_size(const StudyInputs &inputs)
{
  const Discretization &discretization = *inputs.discretization;
  const Vector &masses = discretization.masses();
  const NodalValues &u = inputs.model->initial_condition.values;
  MPI_Comm comm = discretization.part().comm;
  const double integral = reduce(inner(masses, u.list(masses.size())), MPI_SUM, comm);
  return std::pow(integral / std::max(peak_of(u, comm), 1e-300),
                  1.0 / discretization.figures.dimension);
}

/// Whether samples far out in the prior can be solved with the level's own steps.
bool solves_extremes(Level &level, double stretch)
{
  constexpr unsigned n_samples = 8;
  const FieldBasis &fields = level.model.fields;
  bool fails = false;
  level.inputs.groups().run_on_first([&] {
    Samples samples{level.inputs.discretization->pack_size(), {}};
    for (unsigned sample = 0; sample < n_samples; ++sample) {
      std::vector<double> numbers(fields.n_dimensions());
      uniform_numbers(0, RandomStream::level, sample, numbers.data(), numbers.size());
      for (std::size_t j = 0; j < numbers.size(); ++j)
        samples.y.push_back(from_normal(
            fields.laws[j], fields.terms[j].is_spread ? 5 : stretch * inverse_normal(numbers[j])));
      if (samples.y.size() < samples.count * numbers.size())
        continue;
      fails = fails || !level.model.solves_with_given_steps(samples, level.inputs.scenario);
      samples.y.clear();
    }
  });
  return !on_any_rank(fails, level.inputs.groups().world);
}
} // namespace

StudySettings for_another_mesh(const StudyInputs &inputs, double tolerance)
{
  StudySettings settings = inputs.settings;
  settings.solver = loosened(settings.solver, tolerance);
  const Point &middle = inputs.discretization->figures.vertex_mean;
  if (auto &center = settings.model.initial_condition.center; center.empty())
    center.assign(middle.begin(), middle.end());
  return settings;
}

double cell_size(const StudyInputs &inputs)
{
  const MeshSettings &settings = inputs.settings.mesh;
  const MeshFigures &mesh = inputs.discretization->figures;
  if (settings.coarsened_to > 0)
    return settings.coarsened_to;
  if (settings.is_from_image())
    return std::ldexp(settings.cell_size, -static_cast<int>(settings.refinements));
  const double cells_in_a_cube = !mesh.has_simplices ? 1 : mesh.dimension == 2 ? 2 : 6;
  return std::pow(cells_in_a_cube * mesh.measure / static_cast<double>(mesh.n_cells),
                  1.0 / mesh.dimension);
}

std::unique_ptr<Level> coarsened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                       double tolerance, double factor, double stretch)
{
  constexpr std::size_t fewest_vertices = 300;
  StudySettings settings = for_another_mesh(inputs, tolerance);
  settings.mesh.coarsened_to = factor * cell_size(inputs);
  if (inputs.discretization->figures.n_vertices < fewest_vertices ||
      settings.mesh.coarsened_to > tumour_size(inputs) / 3)
    return nullptr;
  settings.images.transfer = ImageSettings::Transfer::average;

  // They are the study's own again, or about a mesh that is not the user's.
  const logging::Silence quiet;
  try {
    StudyInputs coarse =
        StudyInputs::read(settings, inputs.discretization->coarsened(settings.discretization()));
    const FieldBasis coarse_fields = coarse.make_fields(settings.prior, &fields);
    StudyInputs longer = coarse;
    longer.settings.time.time_step *= 2;
    longer.scenario = coarse.scenario.with_time_settings(longer.settings.time);
    if (auto level = std::make_unique<Level>(longer, coarse_fields);
        longer.cost() < 0.9 * coarse.cost() && solves_extremes(*level, stretch))
      return level;
    return std::make_unique<Level>(std::move(coarse), coarse_fields);
  } catch (const InputError &) {
    return nullptr;
  }
}

std::unique_ptr<Level> small_level(const StudyInputs &inputs, const FieldBasis &fields,
                                   double tolerance)
{
  const MeshFigures &mesh = inputs.discretization->figures;
  const double excess =
      static_cast<double>(mesh.n_vertices) / static_cast<double>(inputs.settings.solver.large_mesh);
  for (auto n = static_cast<int>(std::ceil(std::log2(excess) / mesh.dimension)); n > 0; --n)
    if (auto level = coarsened_level(inputs, fields, tolerance, std::ldexp(1, n)))
      return level;
  return nullptr;
}

std::unique_ptr<Level> loosened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                      double tolerance)
{
  StudyInputs loose = inputs;
  loose.settings = for_another_mesh(inputs, tolerance);
  return std::make_unique<Level>(std::move(loose), fields);
}
} // namespace oncoqmc
