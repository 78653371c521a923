#include <oncoqmc/analysis/nodal_coefficients.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/forward/quantity_derivatives.h>
#include <oncoqmc/forward/work_sharing.h>
#include <oncoqmc/library/row_solver.h>
#include <oncoqmc/library/spans.h>
#include <oncoqmc/mesh/mesh_messages.h>
#include <oncoqmc/study/announcements.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
void append_row(Vector &table, const Vector &row)
{
  table.insert(table.end(), row.begin(), row.end());
}

void require_whole_rows(const std::string &name, const Vector &table, std::size_t dimension,
                        const std::string &row)
{
  if (dimension == 0 ? !table.empty() : table.size() % dimension != 0)
    throw InputError(
        name, format("it has {} numbers, but the model's dimension is {}", table.size(), dimension),
        "Give so many for each " + row);
}

ViewNumber view_named(const std::string &name, std::vector<std::string> species)
{
  if (name == "u")
    return view_of_tumor;
  if (const auto found = std::find(species.begin(), species.end(), name); found != species.end())
    return view_of_species(found - species.begin());
  species.emplace_back("u");
  throw InputError("species", "the model has no " + quote(name), "Choose from " + join(species));
}

/// Keeps some views of a pack's states, at the moments from which the outputs follow.
class StateKeeper {
public:
  StateKeeper(const Scenario &scenario, const std::vector<ViewNumber> &views)
      : scenario(scenario), views(views)
  {
  }

  PackObserver observer()
  {
    std::vector<bool> wanted(scenario.moments.size());
    for (const Output &output : scenario.outputs)
      for (const Output::Share &share : output.shares)
        wanted[share.moment] = true;
    return {wanted, [this](std::size_t moment, const Views &state) {
              for (const ViewNumber view : views)
                kept[{moment, view}] = state[view];
            }};
  }

  Vector at(std::size_t output, ViewNumber view, unsigned lane) const
  {
    Vector sum;
    for (const auto &[moment, weight] : scenario.outputs[output].shares) {
      const Vector values = lane_of(kept.at({moment, view}), lane);
      sum.resize(values.size());
      sum = plus(std::move(sum), weight, values);
    }
    return sum;
  }

private:
  const Scenario &scenario;
  const std::vector<ViewNumber> &views;
  std::map<std::pair<std::size_t, ViewNumber>, LaneVector> kept;
};
} // namespace

RowSolver::RowSolver(const StudySettings &settings, MPI_Comm world)
    : inputs(StudyInputs::read(settings, world)),
      model(inputs.make_model_for_single_solves(inputs.settings.prior)),
      to_the_end(inputs.scenario.with_only_end_time()),
      recorder(model, to_the_end, inputs.settings.threshold)
{
  announce_inputs(inputs);
  inputs.groups().run([&] {
    whole_mesh = part().assemble_whole();
    broadcast_mesh(whole_mesh, part().comm);
    Vector shares = model.discretization->masses();
    part().sum_over_parts(shares);
    masses = part().on_whole_mesh(shares);
  });
}

Vector RowSolver::from_unit_cube(const Vector &x) const
{
  require_whole_rows("x", x, dimension(), "point");
  Vector y;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!(x[i] >= 0 && x[i] <= 1))
      throw InputError("x",
                       format("entry {} of point {} is {}", i % dimension(), i / dimension(), x[i]),
                       "Give numbers from 0 to 1");
    y.push_back(from_probability(model.fields.laws[i % dimension()], x[i]));
  }
  return y;
}

Vector RowSolver::coefficients(const Vector &y, bool with_tissues)
{
  std::optional<NodalCoefficients> nodal;
  inputs.groups().run([&] { nodal.emplace(inputs, 0, with_tissues); });
  FieldBatch batch;
  return solve_all(y, model.discretization->pack_size(), [&](const Samples &samples) {
    Solved solved = {std::vector<Vector>(samples.count), std::vector<SampleStatus>(samples.count)};
    model.fields.evaluate(samples, batch);
    for (unsigned field = 0; field < n_fields; ++field) {
      const LaneVector values = (*nodal)(batch, 0, field);
      for (unsigned lane = 0; lane < samples.count; ++lane)
        append_row(solved.rows[lane], part().on_whole_mesh(lane_of(values, lane)));
    }
    return solved;
  });
}

Vector RowSolver::evaluate(const Vector &y)
{
  return solve_all(y, model.batch_size(), [&](const Samples &samples) {
    const auto [table, statuses] = recorder.solve(model, samples);
    Solved solved = {std::vector<Vector>(samples.count), statuses};
    for (unsigned sample = 0; sample < samples.count; ++sample)
      for (std::size_t q = 0; q < model.quantities.size(); ++q)
        solved.rows[sample].push_back(table.at(sample, 0, q));
    return solved;
  });
}

Vector RowSolver::gradient_of(const Vector &y, const std::string &quantity)
{
  std::size_t index = 0;
  collectively(inputs.groups().world, [&] { index = model.quantities.index_of(quantity); });
  require_same_on_all_ranks("quantity", {static_cast<double>(index)});
  return solve_all(y, model.discretization->pack_size(), [&](const Samples &samples) {
    const PackGradient gradient =
        gradient_of_quantity(index, model, to_the_end, inputs.settings.threshold, samples);
    Solved solved = {{}, gradient.statuses};
    for (unsigned lane = 0; lane < samples.count; ++lane)
      solved.rows.push_back(lane_of(gradient.by_y, lane));
    return solved;
  });
}

Vector RowSolver::states(const Vector &y, const Vector &times, const std::string &species)
{
  ViewNumber view = view_of_tumor;
  collectively(inputs.groups().world, [&] {
    view = view_named(species, model.fields.prior.species());
    for (const double time : times)
      require_day("times", time);
  });
  require_same_on_all_ranks("species", {static_cast<double>(view)});
  require_same_on_all_ranks("times", times);
  if (times.empty())
    return solve_for_states(y, to_the_end, {view}, {0});

  Vector sorted = times;
  std::sort(sorted.begin(), sorted.end());
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
  std::vector<std::size_t> order;
  for (const double time : times)
    order.push_back(std::lower_bound(sorted.begin(), sorted.end(), time) - sorted.begin());
  return solve_for_states(y, scenario_through(sorted, inputs), {view}, order);
}

Vector RowSolver::solve(const Leg &leg)
{
  collectively(inputs.groups().world, [&] { check_leg(leg, inputs); });
  require_same_on_all_ranks("the arguments", list_numbers(leg));
  std::vector<ViewNumber> views;
  for (unsigned s = 0; s < model.fields.prior.species().size(); ++s)
    views.push_back(view_of_species(s));
  if (views.empty())
    views.push_back(view_of_tumor);
  return solve_for_states(leg.y.empty() ? Vector(dimension()) : leg.y, scenario_of_leg(leg, inputs),
                          views, {0});
}

Vector RowSolver::solve_for_states(const Vector &y, const Scenario &scenario,
                                   const std::vector<ViewNumber> &views,
                                   const std::vector<std::size_t> &order)
{
  return solve_all(y, model.batch_size(), [&](const Samples &samples) {
    Solved solved = {std::vector<Vector>(samples.count), {}};
    solved.statuses = model.evaluate(samples, scenario, [&](PackPlace place) {
      const auto keeper = std::make_shared<StateKeeper>(scenario, views);
      PackObserver observer = keeper->observer();
      observer.on_totals = [&, keeper, place](const std::vector<Lanes> &) {
        for (unsigned lane = 0; lane < place.count; ++lane)
          for (const std::size_t output : order)
            for (const ViewNumber view : views)
              append_row(solved.rows[place.first + lane],
                         part().on_whole_mesh(keeper->at(output, view, lane)));
      };
      return observer;
    });
    return solved;
  });
}

Vector RowSolver::log_posterior(const Vector &y, Wanted wanted)
{
  const bool as_gradient = wanted == Wanted::gradient;
  if (!inputs.scans)
    throw InputError("Scans/Files", "there are no scans, and so there is no posterior",
                     "Name the follow-up scans, and give their Times");
  if (!misfit)
    misfit.emplace(inputs, model);
  return solve_all(y, model.discretization->pack_size(), [&](const Samples &samples) {
    const PackGradient of_scans = (*misfit)(samples, as_gradient);
    Solved solved = {{}, of_scans.statuses};
    for (unsigned lane = 0; lane < samples.count; ++lane) {
      double value = -of_scans.value[lane];
      Vector gradient;
      for (std::size_t j = 0; j < dimension(); ++j) {
        const Law law = model.fields.laws[j];
        const double x = to_normal(law, samples.y[lane * dimension() + j]);
        value -= x * x / 2;
        if (as_gradient)
          gradient.push_back(-of_scans.by_y[j][lane] - x / slope_from_normal(law, x));
      }
      solved.rows.push_back(as_gradient ? gradient : Vector{value});
    }
    return solved;
  });
}

std::size_t RowSolver::count_samples(const Vector &y) const
{
  require_whole_rows("y", y, dimension(), "sample");
  if (dimension() == 0)
    return 1;
  for (std::size_t i = 0; i < y.size(); ++i) {
    const std::size_t sample = i / dimension(), entry = i % dimension();
    const auto found = [&] { return format("entry {} of sample {} is {}", entry, sample, y[i]); };
    if (!std::isfinite(y[i]))
      throw InputError("y", found(), "Give finite numbers");
    if (model.fields.laws[entry] == Law::uniform && std::abs(y[i]) > 0.5)
      throw InputError("y", found() + ", and belongs to a uniform field",
                       "Keep such entries within [-0.5, 0.5]");
  }
  return y.size() / dimension();
}

// Ranks with numbers of their own would each get rows of another's, or wait for ever.
void RowSolver::require_same_on_all_ranks(const std::string &name, const Vector &numbers) const
{
  MPI_Comm world = inputs.groups().world;
  Vector of_first_rank = numbers;
  broadcast(of_first_rank, 0, world);
  if (on_any_rank(numbers != of_first_rank, world))
    throw InputError(name, "it differs between the ranks that share this model",
                     "Pass the same on all, or give each rank a model of its own");
}

Vector RowSolver::solve_all(const Vector &y, unsigned batch_size,
                            const std::function<Solved(const Samples &)> &work)
{
  const ProcessGroups &groups = inputs.groups();
  std::size_t n_samples = 0;
  collectively(groups.world, [&] { n_samples = count_samples(y); });
  require_same_on_all_ranks("y", y);

  ProgressBar progress(0, n_samples);
  const auto solve_batch = [&](std::uint64_t first, unsigned count) {
    const double *start = y.data() + first * dimension();
    Solved solved = work({count, {start, start + count * dimension()}});
    for (unsigned i = 0; i < count; ++i)
      if (!solved.statuses[i].is_solved())
        throw Failure(format("{}: sample {} failed: {}", inputs.settings.file, first + i,
                             solved.statuses[i].failure));
    // The first group shows the progress, and the others go at about its pace.
    if (const std::uint64_t done = (first + count) * groups.count; done < n_samples)
      progress.update(done);
    return std::move(solved.rows);
  };
  WorkSharing sharing(groups, model.pack_size(), batch_size);
  Vector table;
  for (const Vector &row : sharing.map_for_all(n_samples, solve_batch))
    append_row(table, row);
  return table;
}
} // namespace oncoqmc
