#include <oncoqmc/base/log.h>
#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/solver/systems/system_solver.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Repeats `attempt` until it succeeds or no sample is left. Each time, the failed sample gives its
/// lanes to one that may still be solved.
template <typename Function>
void solve_pack(FieldBatch &batch, unsigned pack, SampleStatus *statuses, unsigned count,
                const Function &attempt)
{
  std::array<unsigned, n_lanes> sample_in = {};
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    sample_in[lane] = std::min(lane, count - 1);
  while (const StepFailure failure = attempt()) {
    const unsigned failed = sample_in[failure->lane];
    statuses[failed].failure = failure->message;
    const auto healthy = static_cast<unsigned>(
        std::find_if(statuses, statuses + count, std::mem_fn(&SampleStatus::is_solved)) - statuses);
    if (healthy == count)
      return;
    for (unsigned lane = 0; lane < n_lanes; ++lane)
      if (sample_in[lane] == failed) {
        batch.copy_lane(pack, healthy, lane);
        sample_in[lane] = healthy;
      }
  }
}

PackObserver make_observer(const ObserverFactory &observe, PackPlace place)
{
  return observe ? observe(place) : PackObserver();
}

void note_halvings(const PackSolver &solver, SampleStatus *statuses, unsigned count)
{
  for (unsigned lane = 0; lane < count; ++lane) {
    statuses[lane].halvings = statuses[lane].is_solved() ? solver.halvings()[lane] : 0;
    statuses[lane].cause_of_halvings = solver.cause_of_halvings(lane);
  }
}

std::vector<bool> moments_of(const Functional &functional, const Scenario &scenario)
{
  std::vector<bool> wanted;
  for (std::size_t moment = 0; moment < scenario.moments.size(); ++moment)
    wanted.push_back(functional.depends_on(moment));
  return wanted;
}

AdjointSource derivatives_of(const Functional &functional)
{
  return [&functional](std::size_t moment, const Views &state, const ByViews &derivatives) {
    functional.add_derivatives(moment, state, derivatives);
  };
}

/// A cheap level only has to follow another, and always takes it, which spares a second engine. For
/// a study's own, it needs two packs to pay, and its round-off must not add up beyond the
/// tolerance.
bool suits_single_precision(const SolverSettings &solver, const Scenario &scenario,
                            unsigned n_samples)
{
  constexpr double round_off_of_a_stage = 3e-8;
  const auto n_stages = static_cast<double>(scenario.stage_times().size());
  return solver.is_of_cheap_level ||
         (n_samples > n_lanes && n_stages * round_off_of_a_stage <= solver.tolerance);
}

void require_size(const Samples &samples, unsigned most, std::size_t n_dimensions)
{
  if (samples.count == 0 || samples.count > most ||
      samples.y.size() != samples.count * n_dimensions)
    throw std::invalid_argument("The samples do not fit the forward model.");
}
} // namespace

void require_solved(const std::vector<SampleStatus> &statuses, const std::string &what)
{
  for (const SampleStatus &status : statuses)
    if (!status.is_solved())
      throw Failure(what + " failed: " + status.failure);
}

std::vector<SampleGradient> SampleSums::of_each_sample() const
{
  std::vector<SampleGradient> samples;
  for (std::size_t i = 0; i < values.size(); ++i)
    samples.push_back({statuses[i].is_solved(), values[i], {}});
  return samples;
}

std::vector<SampleGradient> PackGradient::of_each_sample() const
{
  std::vector<SampleGradient> gradients;
  for (unsigned lane = 0; lane < statuses.size(); ++lane)
    gradients.push_back({statuses[lane].is_solved(), value[lane], lane_of(by_y, lane)});
  return gradients;
}

double cost_of_a_solve(const Discretization &discretization, const Scenario &scenario,
                       const SolverSettings &solver)
{
  // Only a cheap level counts as single precision, so that stored studies keep their levels.
  const bool is_single = solver.is_of_cheap_level && solver.allows_single_precision() &&
                         discretization.has_single_precision() &&
                         scenario.explicit_terms == ExplicitTerms::none;
  const std::size_t n_updates = discretization.figures.n_vertices * scenario.stage_times().size();
  const double digits = std::max(-std::log10(solver.tolerance), 1.0);
  return (is_single ? 0.6 : 1) * static_cast<double>(n_updates) * digits;
}

ForwardModel::ForwardModel(std::shared_ptr<const Discretization> discretization,
                           std::shared_ptr<const Model> model, FieldBasis fields,
                           const SolverSettings &solver)
    : discretization(std::move(discretization)), model(std::move(model)), fields(std::move(fields)),
      solver(solver), quantities(this->fields.prior, *this->model)
{
}

void ForwardModel::release_workspace()
{
  if (!discretization->is_large)
    return;
  released_effort = effort();
  full_engine = nullptr;
  single_engine = nullptr;
  system = nullptr;
  batch = {};
  ++n_linearizations;
}

std::string ForwardModel::effort() const
{
  if (system)
    return system->effort();
  const std::unique_ptr<Engine> &main = single_engine ? single_engine : full_engine;
  return main ? main->effort() : released_effort;
}

Engine &ForwardModel::engine(Precision precision)
{
  std::unique_ptr<Engine> &kept = precision == Precision::full ? full_engine : single_engine;
  if (!kept) {
    kept = discretization->make_engine(solver.tolerance, precision);
    kept->most_amplification = solver.most_amplification;
  }
  return *kept;
}

std::unique_ptr<PackSolver> ForwardModel::make_solver(const Scenario &scenario,
                                                      const FieldBatch &samples, unsigned pack)
{
  PackInputs inputs(*model, scenario, samples, pack);
  if (!model->equations)
    return make_fisher_kpp_solver(engine(Precision::full), *discretization, scenario,
                                  std::move(inputs));
  if (!system)
    system = std::make_shared<SystemWorkspace>(*discretization, *model, solver);
  return std::make_unique<SystemSolver>(*system, scenario, std::move(inputs));
}

bool ForwardModel::solve_pair(unsigned first, unsigned n_samples, const Scenario &scenario,
                              const ObserverFactory &observe)
{
  PerPack<PackInputs> packs;
  PerPack<PackObserver> observers;
  for (unsigned own = first; own < std::min(first + 2 * n_lanes, n_samples); own += n_lanes) {
    packs.emplace_back(*model, scenario, batch, own / n_lanes);
    observers.push_back(make_observer(observe, {own, std::min(n_lanes, n_samples - own)}));
  }
  TimeStepper stepper(engine(Precision::single), *discretization, scenario, std::move(packs));
  stepper.most_halvings = 0;
  return !stepper.run(observers);
}

std::vector<SampleStatus> ForwardModel::evaluate(const Samples &samples, const Scenario &scenario,
                                                 const ObserverFactory &observe)
{
  return solve_batch(samples, scenario, observe, scenario.grid.most_halvings());
}

bool ForwardModel::solves_with_given_steps(const Samples &samples, const Scenario &scenario)
{
  const std::vector<SampleStatus> statuses = solve_batch(samples, scenario, {}, 0);
  return std::all_of(statuses.begin(), statuses.end(), std::mem_fn(&SampleStatus::is_solved));
}

std::vector<SampleStatus> ForwardModel::solve_batch(const Samples &samples,
                                                    const Scenario &scenario,
                                                    const ObserverFactory &observe,
                                                    unsigned most_halvings)
{
  require_size(samples, batch_size(), fields.n_dimensions());
  const Stopwatch stopwatch;
  fields.evaluate(samples, batch);
  seconds_in_fields += stopwatch.seconds();

  std::vector<SampleStatus> statuses(samples.count);
  for (unsigned first = 0; first < samples.count; first += n_lanes) {
    if (is_paired() && first % pack_size() == 0 &&
        suits_single_precision(solver, scenario, samples.count - first) &&
        solve_pair(first, samples.count, scenario, observe)) {
      first += n_lanes;
      continue;
    }
    const PackPlace place = {first, std::min(n_lanes, samples.count - first)};
    solve_pack(batch, first / n_lanes, &statuses[first], place.count, [&] {
      const std::unique_ptr<PackSolver> of_pack = make_solver(scenario, batch, first / n_lanes);
      StepFailure failure =
          of_pack->run([&] { return make_observer(observe, place); }, most_halvings);
      note_halvings(*of_pack, &statuses[first], place.count);
      return failure;
    });
  }
  return statuses;
}

SampleSums ForwardModel::add_up(const Samples &samples, const Scenario &scenario,
                                const SummingFactory &sum_of)
{
  std::vector<Lanes> of_packs((samples.count + n_lanes - 1) / n_lanes);
  SampleSums sums;
  sums.statuses = evaluate(samples, scenario, [&](PackPlace place) {
    return sum_of(place, of_packs[place.first / n_lanes]);
  });
  sum_over_ranks(of_packs, discretization->part().comm);
  for (unsigned i = 0; i < samples.count; ++i)
    sums.values.push_back(of_packs[i / n_lanes][i % n_lanes]);
  return sums;
}

ObserverFactory ForwardModel::summing(const Functional &functional, const Scenario &scenario,
                                      Lanes &sum)
{
  return [&functional, &scenario, &sum](PackPlace) {
    sum = {};
    return PackObserver{
        moments_of(functional, scenario),
        [&](std::size_t moment, const Views &state) { sum += functional.term(moment, state); }};
  };
}

std::unique_ptr<Linearization> ForwardModel::linearize(const Samples &samples,
                                                       const Scenario &scenario,
                                                       const ObserverFactory &observe)
{
  return std::make_unique<Linearization>(*this, samples, scenario, observe);
}

PackGradient ForwardModel::gradient(const Samples &samples, const Scenario &scenario,
                                    const Functional &functional, const AdjointGoals &goals)
{
  Lanes value = {};
  Linearization linearization(*this, samples, scenario, summing(functional, scenario, value));
  PackGradient result =
      linearization.adjoint(moments_of(functional, scenario), derivatives_of(functional), goals);
  result.value = reduce(value, MPI_SUM, discretization->part().comm);
  return result;
}

Linearization::Linearization(ForwardModel &forward, const Samples &samples,
                             const Scenario &scenario, const ObserverFactory &observe)
    : statuses(samples.count), forward(forward), number(++forward.n_linearizations)
{
  require_size(samples, forward.discretization->pack_size(), forward.fields.n_dimensions());
  forward.fields.evaluate(samples, batch);
  solve_pack(batch, 0, statuses.data(), samples.count, [&] {
    solver = forward.make_solver(scenario, batch, 0);
    return solver->record(
        [&] {
          return make_observer(observe, {0, samples.count});
        },
        0x1p20 * forward.solver.trajectory_megabytes);
  });
  note_halvings(*solver, statuses.data(), samples.count);
}

bool Linearization::has_solution() const
{
  return std::any_of(statuses.begin(), statuses.end(), std::mem_fn(&SampleStatus::is_solved));
}

void Linearization::require_current() const
{
  if (number != forward.n_linearizations)
    throw std::logic_error("This linearization has been replaced.");
}

void Linearization::note(const StepFailure &failure)
{
  for (SampleStatus &status : statuses)
    if (failure && status.is_solved())
      status.failure = "in its derivative, " + failure->message;
}

void Linearization::tangent(const std::vector<Lanes> &directions, const std::vector<bool> &wanted,
                            const TangentObserver &observe)
{
  require_current();
  if (has_solution())
    note(solver->tangent(forward.fields.push_forward(batch, directions), wanted, observe));
}

PackGradient Linearization::adjoint(const std::vector<bool> &wanted, const AdjointSource &source,
                                    AdjointGoals goals)
{
  require_current();
  const FieldBasis &fields = forward.fields;
  PackGradient result = {statuses, {}, std::vector<Lanes>(fields.n_dimensions())};
  if (!has_solution())
    return result;

  for (unsigned input = 0; input < n_inputs; ++input)
    goals.factor_varies[input] = goals.by_fields && fields.prior.spreads[input] > 0;
  Sensitivities &by = result.sensitivities;
  note(solver->adjoint(wanted, source, goals, by));
  result.statuses = statuses;
  MPI_Comm comm = forward.discretization->part().comm;
  sum_over_ranks(by.by_radiation_dose, comm);
  sum_over_ranks(by.by_drug_dose, comm);
  if (goals.by_fields)
    result.by_y = fields.pull_back(batch, std::move(by.fields));
  return result;
}
} // namespace oncoqmc
