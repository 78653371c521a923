#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/sampling/random.h>
#include <oncoqmc/setup/levels.h>

#include <algorithm>

namespace oncoqmc {
namespace {
SolverSettings loosened(SolverSettings solver, double tolerance)
{
  solver.tolerance = std::max(tolerance, solver.tolerance);
  solver.most_amplification = 1e-3 / tolerance;
  solver.is_of_cheap_level = true;
  return solver;
}

/// Settings that mean the same on another mesh of the region.
StudySettings for_another_mesh(const StudyInputs &inputs, double tolerance)
{
  StudySettings settings = inputs.settings;
  settings.solver = loosened(settings.solver, tolerance);
  const Point &middle = inputs.discretization->figures.vertex_mean;
  if (auto &center = settings.model.initial_condition.center; center.empty())
    center.assign(middle.begin(), middle.end());
  return settings;
}

/// The share of the mesh's vertices that lie in the window.
double share_within(const Window &window, const Discretization &discretization)
{
  const MeshPart &part = discretization.part();
  const auto count =
      std::count_if(part.mesh.vertices.data(), part.mesh.vertices.data() + part.n_owned,
                    [&](const Point &vertex) { return window.contains(vertex); });
  return reduce(static_cast<double>(count), MPI_SUM, part.comm) /
         static_cast<double>(discretization.figures.n_vertices);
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

/// Whether samples far out in the prior can be solved with the level's own steps.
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
      fails = fails || !level.model.solves_with_given_steps(samples, level.inputs.scenario);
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
  if (settings.is_from_image())
    return std::ldexp(settings.cell_size, -static_cast<int>(settings.refinements));
  const double cells_in_a_cube = !mesh.has_simplices ? 1 : mesh.dimension == 2 ? 2 : 6;
  return std::pow(cells_in_a_cube * mesh.measure / static_cast<double>(mesh.n_cells),
                  1.0 / mesh.dimension);
}

std::unique_ptr<Level> coarsened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                       double tolerance, double factor)
{
  constexpr std::size_t fewest_vertices = 300;
  StudySettings settings = for_another_mesh(inputs, tolerance);
  settings.mesh.coarsened_to = factor * cell_size(inputs);
  if (inputs.discretization->figures.n_vertices < fewest_vertices ||
      settings.mesh.coarsened_to > tumour_size(inputs) / 3)
    return nullptr;
  settings.images.transfer = ImageSettings::Transfer::average;

  // They are the study's own again, or about a mesh that is not the user's.
  std::vector<std::string> warnings;
  const logging::Capture quiet(warnings);
  try {
    StudyInputs coarse = StudyInputs::read(settings, inputs.groups().world);
    const FieldBasis coarse_fields = coarse.make_fields(settings.prior, &fields);
    StudyInputs longer = coarse;
    longer.settings.time.time_step *= 2;
    longer.scenario = coarse.scenario.with_time_settings(longer.settings.time);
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
  const MeshFigures &mesh = inputs.discretization->figures;
  const double excess = static_cast<double>(mesh.n_vertices) / static_cast<double>(most_vertices);
  for (auto n = static_cast<int>(std::ceil(std::log2(excess) / mesh.dimension)); n > 0; --n)
    if (auto level = coarsened_level(inputs, fields, tolerance, std::ldexp(1, n)))
      return level;
  return nullptr;
}

Window find_reach(const StudyInputs &inputs, ForwardModel &model, const Sampler &sampler)
{
  constexpr unsigned n_samples = 16;
  constexpr double share_of_peak = 1e-2, share_of_threshold = 0.1;
  const MeshPart &part = inputs.discretization->part();
  std::vector<bool> is_reached(part.mesh.vertices.size());
  const auto mark = [&](std::size_t /*moment*/, const LaneVector &u) {
    const auto larger = [](double a, double b) { return std::max(a, b); };
    Lanes least = Lanes::all(1e-30);
    for (const Lanes &values : u)
      least = in_each_lane(larger, least, share_of_peak * values);
    least = reduce(least, MPI_MAX, part.comm);
    for (double &value : least)
      value = std::min(value, share_of_threshold * inputs.settings.threshold);
    for (std::size_t i = 0; i < u.size(); ++i)
      is_reached[i] =
          is_reached[i] || !std::equal(u[i].begin(), u[i].end(), least.begin(), std::less());
  };

  const std::size_t n = model.fields.n_dimensions();
  const std::vector<bool> always(inputs.scenario.moments.size(), true);
  inputs.groups().run_on_first([&] {
    Samples samples{std::min(model.pack_size(), n_samples), {}};
    std::vector<double> point(n);
    samples.y.resize(samples.count * n);
    for (unsigned sample = 0; sample < n_samples; ++sample) {
      uniform_numbers(1, RandomStream::level, sample, point.data(), n);
      sampler.map(point.data(), samples.y.data() + sample % samples.count * n);
      if ((sample + 1) % samples.count == 0)
        model.evaluate(samples, inputs.scenario, [&](PackPlace) {
          return PackObserver{always, mark};
        });
    }
  });
  Window window(inputs.discretization->figures.box, cell_size(inputs));
  for (const Cell &cell : part.mesh.cells) {
    BoundingBox around;
    for (const Index vertex : cell)
      around.include(part.mesh.vertices[vertex]);
    window.add_cell(around,
                    std::any_of(cell.begin(), cell.end(), [&](Index v) { return is_reached[v]; }));
  }
  window.unite(inputs.groups().world);
  return window;
}

std::unique_ptr<Level> loosened_level(const StudyInputs &inputs, const FieldBasis &fields,
                                      double tolerance)
{
  StudyInputs loose = inputs;
  loose.settings = for_another_mesh(inputs, tolerance);
  return std::make_unique<Level>(std::move(loose), fields);
}

std::unique_ptr<Level> cut_level(const StudyInputs &inputs, const FieldBasis &fields,
                                 const Window &window, double tolerance)
{
  constexpr double most_kept = 0.6, fewest_vertices = 300;
  const Discretization &whole = *inputs.discretization;
  const double share = share_within(window, whole);
  if (share >= most_kept ||
      share * static_cast<double>(whole.figures.n_vertices) <= fewest_vertices)
    return nullptr;

  const bool is_shared = size_of(whole.part().comm) > 1;
  const Mesh assembled =
      is_shared && whole.groups->index == 0 ? whole.part().assemble_whole() : Mesh();
  const Mesh &mesh = is_shared ? assembled : whole.part().mesh;
  MPI_Comm world = whole.groups->world;
  std::vector<Point> on_cut;
  on_first_rank(world, [&] { on_cut = window.vertices_on_cut(mesh); });
  broadcast(on_cut, 0, world);

  std::vector<std::string> warnings;
  const logging::Capture quiet(warnings);
  try {
    const StudySettings settings = for_another_mesh(inputs, tolerance);
    const auto load = [&] { return LoadedMesh([&] { return window.cut(mesh); }, world); };
    StudyInputs inside =
        StudyInputs::read(settings, Discretization::build(settings.discretization(), load, world));
    FieldBasis own_fields = inside.make_fields(settings.prior, &fields);
    auto level = std::make_unique<Level>(std::move(inside), std::move(own_fields));
    level->cut.emplace(*level->inputs.discretization, on_cut);
    return level;
  } catch (const InputError &) { // Such as a map that misses the window: the whole mesh will do.
    return nullptr;
  }
}

double counted_work(const StudyInputs &inputs)
{
  const SolverSettings &solver = inputs.settings.solver;
  // The study's own level counts as double precision, so that stored studies keep their levels.
  const bool is_wide = solver.is_of_cheap_level && solver.allows_single_precision() &&
                       inputs.discretization->has_single_precision();
  return (is_wide ? 0.6 : 1) *
         static_cast<double>(inputs.discretization->figures.n_vertices *
                             inputs.scenario.stage_times().size()) *
         std::max(-std::log10(solver.tolerance), 1.0);
}
} // namespace oncoqmc
