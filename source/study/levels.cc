#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/sampling/random.h>
#include <oncoqmc/study/levels.h>

#include <algorithm>

namespace oncoqmc {
namespace {
SolverSettings loosened(SolverSettings solver, double tolerance)
{
  solver.tolerance = std::max(tolerance, solver.tolerance);
  solver.most_amplification = 1e-3 / tolerance;
  return solver;
}

/// The side of the square or cube that the initial tumour would fill at its peak density.
double tumour_size(const StudyInputs &inputs)
{
  const Discretization &discretization = *inputs.discretization;
  const NodalValues &u = inputs.model->initial_condition.values;
  double integral = 0;
  for (std::size_t i = 0; i < discretization.masses().size(); ++i)
    integral += discretization.masses()[i] * u[i];
  MPI_Comm comm = discretization.part().comm;
  return std::pow(reduce(integral, MPI_SUM, comm) /
                      std::max(reduce(u.range().second, MPI_MAX, comm), 1e-300),
                  1.0 / discretization.figures.dimension);
}

/// Whether samples far out in the prior can be solved, so that no level fails where the study's own
/// would not.
bool solves_extremes(Level &level)
{
  constexpr unsigned n_samples = 8;
  constexpr double stretch = 3;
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
      for (const SampleStatus &status : level.model.evaluate(
               samples, level.inputs.scenario, [](PackPlace) { return PackObserver(); }))
        fails = fails || !status.is_solved();
      samples.y.clear();
    }
  });
  return !on_any_rank(fails, level.inputs.groups().world);
}
} // namespace

double cell_size(const StudyInputs &inputs)
{
  const MeshSettings &settings = inputs.settings.mesh;
  const MeshFigures &mesh = inputs.discretization->figures;
  if (settings.coarsened_to > 0)
    return settings.coarsened_to;
  if (!settings.file.empty() && is_image_file(settings.file))
    return std::ldexp(settings.cell_size, -static_cast<int>(settings.refinements));
  const double cells_in_a_cube = !mesh.has_simplices ? 1 : mesh.dimension == 2 ? 2 : 6;
  return std::pow(cells_in_a_cube * mesh.measure / static_cast<double>(mesh.n_cells),
                  1.0 / mesh.dimension);
}

std::unique_ptr<Level> loosened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                      double tolerance)
{
  StudyInputs loose = inputs;
  loose.settings.solver = loosened(inputs.settings.solver, tolerance);
  return std::make_unique<Level>(std::move(loose), fields);
}

std::unique_ptr<Level> coarsened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                       double tolerance)
{
  constexpr std::size_t fewest_vertices = 300;
  const MeshFigures &mesh = inputs.discretization->figures;
  StudySettings settings = inputs.settings;
  settings.mesh.coarsened_to = 2 * cell_size(inputs);
  if (mesh.n_vertices < fewest_vertices || settings.mesh.coarsened_to > tumour_size(inputs) / 3)
    return nullptr;
  settings.solver = loosened(settings.solver, tolerance);
  settings.images.transfer = ImageSettings::Transfer::average;
  if (auto &center = settings.model.initial_condition.center; center.empty())
    center.assign(mesh.vertex_mean.begin(), mesh.vertex_mean.end());

  std::vector<std::string>
      warnings; // They are the study's own again, or about a mesh that is not the user's.
  const logging::Capture quiet(warnings);
  try {
    StudyInputs coarse = StudyInputs::read(settings, inputs.groups().world);
    const FieldBasis coarse_fields = coarse.make_fields(settings.prior, &fields);
    StudyInputs longer = coarse;
    longer.settings.time.time_step *= 2;
    const TreatmentPlan &plan = coarse.scenario.plan;
    longer.scenario = {TimeGrid(longer.settings.time, plan.breaks(settings.time.scheme)), plan,
                       coarse.scenario.output_times};
    if (auto level = std::make_unique<Level>(longer, coarse_fields);
        counted_work(longer) < 0.9 * counted_work(coarse) && solves_extremes(*level))
      return level;
    return std::make_unique<Level>(std::move(coarse), coarse_fields);
  } catch (const InputError &) {
    return nullptr;
  }
}

std::unique_ptr<Level> small_level(const StudyInputs &inputs, const FieldBasis &fields,
                                   std::size_t most_vertices, double tolerance)
{
  auto level = inputs.discretization->figures.n_vertices > most_vertices
                   ? coarsened_level(inputs, fields, tolerance)
                   : nullptr;
  auto smaller =
      level ? small_level(level->inputs, level->model.fields, most_vertices, tolerance) : nullptr;
  return smaller ? std::move(smaller) : std::move(level);
}

double counted_work(const StudyInputs &inputs)
{
  const double digits = -std::log10(inputs.settings.solver.tolerance);
  const double share_awake = inputs.settings.solver.most_amplification < 1e6 ? 0.4 : 1;
  return share_awake *
         static_cast<double>(inputs.discretization->figures.n_vertices *
                             inputs.scenario.stage_times().size()) *
         std::max(digits, 1.0);
}
} // namespace oncoqmc
