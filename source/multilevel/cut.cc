#include <oncoqmc/base/log.h>
#include <oncoqmc/model/rest.h>
#include <oncoqmc/multilevel/cut.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>

namespace oncoqmc {
namespace {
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

/// A nutrient fills the whole mesh, and so do a species that grows there by itself and an integral
/// such as that of 1 - u.
bool is_empty_beyond_tumour(const StudyInputs &inputs)
{
  const std::vector<Integral> &integrals = inputs.model->integrals;
  if (!std::all_of(integrals.begin(), integrals.end(),
                   std::mem_fn(&Integral::is_zero_without_tumor)))
    return false;
  if (!inputs.model->equations)
    return true;
  const Rest rest(*inputs.model->equations);
  return rest.is_steady && std::all_of(rest.values.begin(), rest.values.end(),
                                       [](std::optional<double> value) { return value == 0; });
}
} // namespace

Cut::Cut(const Discretization &inside, const std::vector<Point> &on_cut) : inside(inside)
{
  const std::vector<Point> &positions = inside.part().mesh.vertices;
  for (Index vertex = 0; vertex < positions.size(); ++vertex)
    if (std::binary_search(on_cut.begin(), on_cut.end(), positions[vertex]))
      vertices.push_back(vertex);
}

LaneSet Cut::is_reached_by(const LaneVector &u) const
{
  // Below this, the cut changes a sample too little to upset the error bar of the next term.
  constexpr double largest_share = 1e-2;
  const std::vector<double> &masses = inside.masses();
  Lanes on_cut = {}, in_all = {};
  for (const Index vertex : vertices)
    on_cut += masses[vertex] * u[vertex];
  for (std::size_t vertex = 0; vertex < u.size(); ++vertex)
    in_all += masses[vertex] * u[vertex];
  const Lanes excess = reduce(on_cut - largest_share * in_all, MPI_SUM, inside.part().comm);

  LaneSet reached;
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    reached[lane] = excess[lane] > 0;
  return reached;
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
    const BoundingBox around = box_around(cell, part.mesh.vertices);
    window.add_cell(around,
                    std::any_of(cell.begin(), cell.end(), [&](Index v) { return is_reached[v]; }));
  }
  window.unite(inputs.groups().world);
  return window;
}

std::unique_ptr<CutLevel> cut_level(const StudyInputs &inputs, const FieldBasis &fields,
                                    const Window &window, double tolerance)
{
  constexpr double most_kept = 0.6, fewest_vertices = 300;
  const Discretization &whole = *inputs.discretization;
  const double share = share_within(window, whole);
  if (share >= most_kept || !is_empty_beyond_tumour(inputs) ||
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

  const logging::Silence quiet;
  try {
    const StudySettings settings = for_another_mesh(inputs, tolerance);
    const auto load = [&] { return LoadedMesh([&] { return window.cut(mesh); }, world); };
    StudyInputs inside =
        StudyInputs::read(settings, Discretization::build(settings.discretization(), load, world));
    FieldBasis own_fields = inside.make_fields(settings.prior, &fields);
    return std::make_unique<CutLevel>(std::move(inside), std::move(own_fields), on_cut);
  } catch (const InputError &) { // Such as a map that misses the window: the whole mesh will do.
    return nullptr;
  }
}
} // namespace oncoqmc
