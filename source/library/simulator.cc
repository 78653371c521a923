#include <oncoqmc/base/shared_reading.h>
#include <oncoqmc/library/call.h>
#include <oncoqmc/library/host_process.h>
#include <oncoqmc/library/row_solver.h>

namespace oncoqmc {
namespace {
Leg::Doses as_pairs(const std::vector<Dose> &doses)
{
  Leg::Doses pairs;
  for (const auto &[day, amount] : doses)
    pairs.emplace_back(day, amount);
  return pairs;
}
} // namespace

class Simulator::Implementation {
public:
  Implementation(const std::string &file, Options given_options) : options(std::move(given_options))
  {
    const Call first_call(options);
    auto ranks = std::make_unique<const OwnCommunicator>(options.communicator, MPI_COMM_SELF);
    first_call.run(ranks->comm, [&] {
      StudySettings settings;
      read_collectively(ranks->comm, [&] { settings = StudySettings::read(file, options.set); });
      settings.with_origins([&] { solver = std::make_unique<RowSolver>(settings, ranks->comm); });
    });
    world = std::move(ranks);
    const Scans *scans = solver->inputs.scans.get();
    if (!scans || scans->noise) // Else the fit that finds the noise will read them again.
      options.in_memory = {};
  }

  ~Implementation()
  {
    const std::lock_guard turn(library_mutex());
    if (has_mpi_ended()) { // Both hold communicators, which can no longer be freed.
      [[maybe_unused]] const void *abandoned_solver = solver.release();
      [[maybe_unused]] const void *abandoned_world = world.release();
    }
    solver = nullptr;
    world = nullptr;
  }

  Vector call(const std::function<Vector(RowSolver &)> &method)
  {
    Vector rows;
    Call(options).run(world->comm, [&] {
      solver->inputs.settings.with_origins([&] { rows = method(*solver); });
    });
    return rows;
  }

  Options options;
  std::unique_ptr<const OwnCommunicator> world;
  std::unique_ptr<RowSolver> solver;
};

Simulator::Simulator(const std::string &file, const Options &options)
    : implementation(std::make_unique<Implementation>(file, options))
{
}

Simulator::Simulator(Simulator &&other) noexcept = default;
Simulator &Simulator::operator=(Simulator &&other) noexcept = default;
Simulator::~Simulator() = default;

std::size_t Simulator::dimension() const
{
  return implementation->solver->model.fields.n_dimensions();
}

std::vector<std::string> Simulator::names() const
{
  return implementation->solver->model.fields.prior.names_of_terms();
}

std::vector<std::string> Simulator::quantities() const
{
  return implementation->solver->model.quantities.names();
}

std::vector<std::string> Simulator::species() const
{
  return implementation->solver->model.fields.prior.species();
}

Leg::Doses Simulator::radiotherapy() const
{
  return as_pairs(implementation->solver->inputs.scenario.plan.radiotherapy);
}

Vector Simulator::points() const
{
  const Mesh &mesh = implementation->solver->whole_mesh;
  Vector coordinates;
  for (Index vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    for (const double coordinate : mesh.world_position(vertex))
      coordinates.push_back(coordinate);
  return coordinates;
}

std::vector<std::vector<std::size_t>> Simulator::cells() const
{
  std::vector<std::vector<std::size_t>> list;
  for (const Cell &cell : implementation->solver->whole_mesh.cells)
    list.emplace_back(cell.begin(), cell.end());
  return list;
}

Vector Simulator::masses() const
{
  return implementation->solver->masses;
}

Vector Simulator::from_unit_cube(const Vector &x)
{
  return implementation->call([&](RowSolver &solver) { return solver.from_unit_cube(x); });
}

Vector Simulator::coefficients(const Vector &y, bool with_tissues)
{
  return implementation->call(
      [&](RowSolver &solver) { return solver.coefficients(y, with_tissues); });
}

Vector Simulator::evaluate(const Vector &y)
{
  return implementation->call([&](RowSolver &solver) { return solver.evaluate(y); });
}

Vector Simulator::gradient(const Vector &y)
{
  return gradient_of(y, "total_cellularity");
}

Vector Simulator::state(const Vector &y)
{
  return states(y, {});
}

Vector Simulator::gradient_of(const Vector &y, const std::string &quantity)
{
  return implementation->call([&](RowSolver &solver) { return solver.gradient_of(y, quantity); });
}

Vector Simulator::states(const Vector &y, const Vector &times, const std::string &species)
{
  return implementation->call([&](RowSolver &solver) { return solver.states(y, times, species); });
}

Vector Simulator::log_posterior(const Vector &y)
{
  return implementation->call(
      [&](RowSolver &solver) { return solver.log_posterior(y, RowSolver::Wanted::value); });
}

Vector Simulator::log_posterior_gradient(const Vector &y)
{
  return implementation->call(
      [&](RowSolver &solver) { return solver.log_posterior(y, RowSolver::Wanted::gradient); });
}

Vector Simulator::solve(const Leg &leg)
{
  return implementation->call([&](RowSolver &solver) { return solver.solve(leg); });
}
} // namespace oncoqmc
