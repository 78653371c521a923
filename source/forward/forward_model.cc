#include <oncoqmc/base/log.h>
#include <oncoqmc/forward/forward_model.h>
#include <oncoqmc/forward/work_ledger.h>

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
  while (const std::optional<LaneFailure> failure = attempt()) {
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

void note_halvings(const TimeStepper &stepper, SampleStatus *statuses, unsigned count)
{
  for (unsigned lane = 0; lane < count; ++lane)
    statuses[lane].halvings = statuses[lane].is_solved() ? stepper.halvings()[lane] : 0;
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
  return [&functional](std::size_t moment, const LaneVector &u, LaneVector &derivatives) {
    functional.add_derivatives(moment, u, derivatives);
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

ForwardModel::ForwardModel(std::shared_ptr<const Discretization> discretization,
                           std::shared_ptr<const Model> model, FieldBasis fields,
                           const SolverSettings &solver)
    : discretization(std::move(discretization)), model(std::move(model)), fields(std::move(fields)),
      solver(solver)
{
}

void ForwardModel::release_workspace()
{
  if (!is_large())
    return;
  released_effort = effort();
  exact_engine = nullptr;
  pair = {};
  batch = {};
  ++n_linearizations;
}

std::string ForwardModel::effort() const
{
  return pair[0] ? pair[0]->effort() : exact_engine ? exact_engine->effort() : released_effort;
}

void ForwardModel::count_pass(const Scenario &scenario) const
{
  const std::size_t n_updates = discretization->figures.n_vertices * scenario.stage_times().size();
  WorkLedger::current().add(static_cast<double>(n_updates) *
                            std::max(-std::log10(solver.tolerance), 1.0));
}

Engine &ForwardModel::engine()
{
  if (!exact_engine) {
    exact_engine = discretization->make_engine(solver.tolerance);
    exact_engine->most_amplification = solver.most_amplification;
  }
  return *exact_engine;
}

bool ForwardModel::solve_pair(unsigned first, unsigned n_samples, const Scenario &scenario,
                              const ObserverFactory &observe)
{
  if (!pair[0]) {
    pair = discretization->make_engine_pair(solver.tolerance);
    pair[0]->most_amplification = pair[1]->most_amplification = solver.most_amplification;
  }
  // A pack without a partner fills both halves.
  const unsigned pack = first / n_lanes, second = first + n_lanes;
  const bool has_partner = second < n_samples;
  TimeStepper one(*pair[0], *discretization, *model, scenario, batch, pack);
  TimeStepper other(*pair[1], *discretization, *model, scenario, batch,
                    has_partner ? pack + 1 : pack);
  return TimeStepper::run_in_turn(
      one, observe({first, std::min(n_lanes, n_samples - first)}), other,
      has_partner ? observe({second, std::min(n_lanes, n_samples - second)}) : PackObserver());
}

std::vector<SampleStatus> ForwardModel::evaluate(const Samples &samples, const Scenario &scenario,
                                                 const ObserverFactory &observe)
{
  return solve_batch(samples, scenario, observe, scenario.grid.most_halvings());
}

bool ForwardModel::solves_with_given_steps(const Samples &samples, const Scenario &scenario)
{
  const auto unobserved = [](PackPlace) { return PackObserver(); };
  const std::vector<SampleStatus> statuses = solve_batch(samples, scenario, unobserved, 0);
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
    count_pass(scenario);
    if (is_paired() && first % pack_size() == 0 &&
        suits_single_precision(solver, scenario, samples.count - first) &&
        solve_pair(first, samples.count, scenario, observe)) {
      first += n_lanes;
      continue;
    }
    const PackPlace place = {first, std::min(n_lanes, samples.count - first)};
    solve_pack(batch, first / n_lanes, &statuses[first], place.count, [&] {
      TimeStepper stepper(engine(), *discretization, *model, scenario, batch, first / n_lanes);
      stepper.most_halvings = most_halvings;
      std::optional<LaneFailure> failure = stepper.run(observe(place));
      note_halvings(stepper, &statuses[first], place.count);
      return failure;
    });
  }
  return statuses;
}

PackObserver ForwardModel::summing(const Functional &functional, const Scenario &scenario,
                                   Lanes &sum)
{
  std::vector<bool> wanted = moments_of(functional, scenario);
  const auto first =
      static_cast<std::size_t>(std::find(wanted.begin(), wanted.end(), true) - wanted.begin());
  sum = {};
  return {std::move(wanted), [&functional, &sum, first](std::size_t moment, const LaneVector &u) {
            sum = (moment == first ? Lanes{} : sum) +
                  functional.term(moment, u); // A pack may start again.
          }};
}

std::unique_ptr<Linearization> ForwardModel::linearize(const Samples &samples,
                                                       const Scenario &scenario,
                                                       const PackObserver &observer)
{
  return std::make_unique<Linearization>(*this, samples, scenario, observer);
}

PackGradient ForwardModel::gradient(const Samples &samples, const Scenario &scenario,
                                    const Functional &functional, bool with_doses)
{
  PackGradient result = {};
  Linearization linearization(*this, samples, scenario,
                              summing(functional, scenario, result.value));
  result.value = reduce(result.value, MPI_SUM, discretization->part().comm);
  result.by_y.resize(fields.n_dimensions());
  if (linearization.has_solution())
    result.by_y =
        linearization.adjoint(moments_of(functional, scenario), derivatives_of(functional),
                              with_doses, result.sensitivities);
  result.statuses = linearization.statuses;
  return result;
}

PackGradient ForwardModel::dose_gradient(const Samples &samples, const Scenario &scenario,
                                         const Functional &functional, double from_day)
{
  PackGradient result = {};
  Linearization linearization(*this, samples, scenario,
                              summing(functional, scenario, result.value));
  result.value = reduce(result.value, MPI_SUM, discretization->part().comm);
  if (linearization.has_solution())
    result.sensitivities = linearization.adjoint_to_doses(moments_of(functional, scenario),
                                                          derivatives_of(functional), from_day);
  result.statuses = linearization.statuses;
  return result;
}

Linearization::Linearization(ForwardModel &forward, const Samples &samples,
                             const Scenario &scenario, const PackObserver &observer)
    : statuses(samples.count), forward(forward), number(++forward.n_linearizations)
{
  require_size(samples, forward.discretization->pack_size(), forward.fields.n_dimensions());
  forward.fields.evaluate(samples, batch);
  forward.count_pass(scenario);
  solve_pack(batch, 0, statuses.data(), samples.count, [&] {
    stepper.emplace(forward.engine(), *forward.discretization, *forward.model, scenario, batch, 0);
    trajectory.emplace(*stepper, 0x1p20 * forward.solver.trajectory_megabytes,
                       forward.discretization->part().comm);
    return trajectory->record(observer);
  });
  note_halvings(*stepper, statuses.data(), samples.count);
}

bool Linearization::has_solution() const
{
  return std::any_of(statuses.begin(), statuses.end(), std::mem_fn(&SampleStatus::is_solved));
}

void Linearization::require_current() const
{
  if (number != forward.n_linearizations || !has_solution())
    throw std::logic_error("This linearization has been replaced, or has no solution.");
}

void Linearization::note(const std::optional<LaneFailure> &failure)
{
  for (SampleStatus &status : statuses)
    if (failure && status.is_solved())
      status.failure = "in its derivative, " + failure->message;
}

void Linearization::tangent(const std::vector<Lanes> &directions, const std::vector<bool> &wanted,
                            const TangentObserver &observe)
{
  require_current();
  forward.count_pass(stepper->scenario);
  note(solve_tangent(*trajectory, forward.fields.push_forward(batch, directions), wanted, observe));
}

void Linearization::retrace(const std::vector<bool> &wanted, const AdjointSource &source,
                            const AdjointGoals &goals, Sensitivities &sensitivities)
{
  require_current();
  forward.count_pass(stepper->scenario);
  note(solve_adjoint(*trajectory, wanted, source, goals, sensitivities));
  MPI_Comm comm = forward.discretization->part().comm;
  sum_over_ranks(sensitivities.by_radiation_dose, comm);
  sum_over_ranks(sensitivities.by_drug_dose, comm);
}

std::vector<Lanes> Linearization::adjoint(const std::vector<bool> &wanted,
                                          const AdjointSource &source, bool with_doses,
                                          Sensitivities &sensitivities)
{
  AdjointGoals goals;
  goals.with_doses = with_doses;
  for (unsigned input = 0; input < n_inputs; ++input)
    goals.factor_varies[input] = forward.fields.prior.spreads[input] > 0;
  retrace(wanted, source, goals, sensitivities);
  return forward.fields.pull_back(batch, std::move(sensitivities.fields));
}

Sensitivities Linearization::adjoint_to_doses(const std::vector<bool> &wanted,
                                              const AdjointSource &source, double from_day)
{
  Sensitivities sensitivities;
  AdjointGoals goals;
  goals.with_doses = true;
  goals.only_doses_from = from_day;
  retrace(wanted, source, goals, sensitivities);
  return sensitivities;
}
} // namespace oncoqmc
