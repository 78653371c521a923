// The search has two stages. On a few samples, where evaluations are cheap, it explores: it solves
// the problems with fewer variables too, and goes on from the best of them, so that more freedom
// does not end in a worse local minimum. On ever more samples it then refines that one design.
//
// With a coarse mesh, it takes its steps there. The study's own judges each result, and corrects
// the coarse risk until the design is a minimum of its own.
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/planning/coarse_correction.h>
#include <oncoqmc/planning/search.h>
#include <oncoqmc/planning/variables.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// A design within the limits, and how it did on the current samples.
struct Candidate {
  Design design;
  double risk;
  double gain; ///< That remains; see remaining_gain().
};

/// The numbers of samples, from the first round to the last. They rise fourfold, to an eighth of
/// the study's: the best plan depends on the samples far less than its outcome does.
std::vector<std::uint64_t> plan_rounds(const SamplingSettings &sampling,
                                       OptimizationSettings::Risk risk)
{
  constexpr std::uint64_t fewest_for_mean = 16, most_for_mean = 512;
  // Few samples lie in the worst tail, so it needs more of them.
  const std::uint64_t factor = risk == OptimizationSettings::Risk::worst ? 8 : 1;
  const std::uint64_t fewest = fewest_for_mean * factor;
  const std::uint64_t most =
      std::clamp(sampling.points * sampling.shifts / 8, fewest, most_for_mean * factor);
  std::vector<std::uint64_t> rounds = {fewest};
  while (4 * rounds.back() <= most)
    rounds.push_back(4 * rounds.back());
  if (2 * rounds.back() <= most)
    rounds.push_back(2 * rounds.back());
  return rounds;
}

/// Each round starts closer to the minimum, and gets half the evaluations of the one before. Only
/// the last has to reach it, and may take more for that.
Effort effort_of_round(std::size_t round, bool is_last)
{
  constexpr unsigned in_first_round = 120, at_least_in_last = 60;
  const unsigned usual = in_first_round >> round;
  return {usual, is_last ? std::max(3 * usual, at_least_in_last) : usual};
}

/// Moving asymptotes stop just short of a limit. More drug never leaves more tumour, so such a rest
/// of the total goes to the sessions that are neither empty nor at the peak.
Vector with_total_used_up(Vector drugs, const Sessions &sessions)
{
  const double rest = sum_of(sessions.given_totals) - sum_of(drugs);
  Vector room;
  for (const double amount : drugs)
    room.push_back(std::min(amount, sessions.largest_given - amount));
  const double all_room = sum_of(room);
  if (rest <= 0 || rest > 1e-3 * all_room)
    return drugs;
  for (std::size_t session = 0; session < drugs.size(); ++session)
    drugs[session] += rest * room[session] / all_room;
  return drugs;
}

/// Null if the search is to stay on the study's own mesh.
std::unique_ptr<Level> make_coarse_level(const PlanSpace &space, const Forecaster &study)
{
  const double tolerance = std::max(1e-6, study.model.solver.tolerance);
  if (space.settings.search_mesh == OptimizationSettings::SearchMesh::own)
    return nullptr;
  auto level = small_level(space.inputs, study.model.fields, tolerance);
  if (!level)
    level = coarsened_level(space.inputs, study.model.fields, tolerance);
  if (level)
    logging::info(format("Optimization: searching on a coarse mesh of {} vertices",
                         level->inputs.discretization->figures.n_vertices));
  else
    logging::warn("Optimization/Search mesh is unused, since no coarser mesh resolves the tumour.");
  return level;
}

enum class On { own_mesh, coarse_mesh };

class Search {
public:
  Search(const PlanSpace &space, const Forecaster &study, SearchLog &log)
      : space(space), study(study), log(log), coarse(make_coarse_level(space, study))
  {
  }

  OptimizedPlan run()
  {
    const std::vector<std::uint64_t> rounds =
        plan_rounds(study.points.settings, space.settings.risk);
    const auto begin_round = [&](std::size_t round) {
      use_samples(rounds[round], 0);
      effort = effort_of_round(round, round + 1 == rounds.size());
    };
    begin_round(0);
    Candidate best = explore();
    for (std::size_t round = 1; round < rounds.size() && !coarse; ++round) {
      begin_round(round);
      best = improve(best.design, freedom_for(best.design));
    }
    if (coarse) {
      begin_round(rounds.size() - 1);
      best = improve_with_corrections(best.design);
    }
    OptimizedPlan found = describe(best);
    if (space.freedom.radiation())
      add_trade_off(found);
    log.finish();
    warn_of_shortfalls(best);
    return found;
  }

private:
  /// All that may change, short of giving a free map to a design that has none.
  Freedom freedom_for(const Design &design) const
  {
    Freedom freedom = space.freedom;
    freedom.map = design.has_free_map();
    return freedom;
  }

  /// Solves the two smaller problems, of the map alone and of the amounts alone, and frees
  /// everything from the better solution.
  Candidate explore()
  {
    if (!space.freedom.map)
      return best_under_given_map();

    Freedom map_alone;
    map_alone.map = true;
    Candidate with_free_map = improve(with_smooth_map(space.given_design()), map_alone);
    std::optional<Candidate> with_given_map;
    if (space.freedom.doses || space.allows_given_doses())
      with_given_map = best_under_given_map();
    if (space.freedom.amounts())
      with_free_map = improve(choose_start(with_free_map, with_given_map), space.freedom);

    // The given map may have sharper edges than any smooth one, and be better for it.
    const bool keeps_map = with_given_map && with_given_map->risk < (1 - 1e-5) * with_free_map.risk;
    return keeps_map ? *with_given_map : with_free_map;
  }

  Design with_smooth_map(const Design &design) const
  {
    return space.within_limits(space.with_free_map(design));
  }

  /// A design under the given map is the better start only if it still is once that is smoothed.
  Design choose_start(const Candidate &with_free_map,
                      const std::optional<Candidate> &with_given_map)
  {
    if (!with_given_map || with_given_map->risk >= with_free_map.risk)
      return with_free_map.design;
    const Design smoothed = with_smooth_map(with_given_map->design);
    return risk(smoothed) < with_free_map.risk ? smoothed : with_free_map.design;
  }

  Candidate best_under_given_map()
  {
    const Design start = space.within_limits(space.given_design());
    Candidate best = improve(start, freedom_for(start));
    if (!space.freedom.doses || start.doses.size() < 2)
      return best;
    // The risk need not be convex in the doses: equal ones can be a saddle, which no gradient
    // leaves.
    Design other = few_large_fractions(start);
    if (other.doses == start.doses)
      return best;
    other.drugs = best.design.drugs;
    return risk(other) < best.risk ? improve(other, freedom_for(other)) : best;
  }

  /// As few and as late sessions as the limits allow.
  Design few_large_fractions(Design design) const
  {
    double bed_left = space.bed_room, sum_left = space.most_for_all_sessions();
    for (std::size_t session = design.doses.size(); session-- > 0;) {
      Design alone = {Vector(design.doses.size()), design.drugs, {}};
      double &dose = alone.doses[session];
      dose = std::min(space.most_for_a_session(), sum_left);
      dose *= std::min(1.0, space.factor_for_bed(alone, bed_left));
      design.doses[session] = dose;
      sum_left -= dose;
      bed_left = std::max(bed_left - space.bed_to_come(alone).value, 0.0);
    }
    return space.within_limits(std::move(design));
  }

  Candidate improve(const Design &start, Freedom freedom)
  {
    if (!freedom.map && !freedom.amounts())
      return {start, risk(start), 0};
    std::vector<std::string> subjects;
    if (freedom.amounts())
      subjects.emplace_back("the amounts of the doses");
    if (freedom.map)
      subjects.push_back(format("the map's {} knots", start.knots.size()));
    logging::info(format("Optimization: {}, on {} samples", join(subjects, " and "), n_samples));

    if (!coarse)
      return descend(start, freedom, risk_on(On::own_mesh), effort);
    // The corrections will move the minimum, so there is no use in finding this one exactly.
    Candidate found =
        descend(start, freedom, risk_on(On::coarse_mesh), {effort.usual / 3, effort.usual / 3});
    found.risk = risk(found.design);
    return found;
  }

  /// Each pass costs one gradient on the study's own mesh. If they do not converge, the search goes
  /// on there.
  Candidate improve_with_corrections(const Design &start)
  {
    const Freedom freedom = freedom_for(start);
    if (!freedom.map && !freedom.amounts())
      return {start, risk(start), 0};
    logging::info(
        format("Optimization: corrections from the study's own mesh, on {} samples", n_samples));
    constexpr unsigned most_passes = 6;
    constexpr Effort of_a_pass = {20, 40};
    Outcome own = risk_with_slopes(start, On::own_mesh);
    Candidate best = {start, own.value, gain_at(start, freedom, own)};
    // The first pass is always made, since a small gain may still be worth it.
    for (unsigned pass = 0; pass < most_passes && (pass == 0 || best.gain > converged_gain);
         ++pass) {
      const CoarseCorrection correct(best.design, own,
                                     risk_with_slopes(best.design, On::coarse_mesh));
      const auto corrected_risk = [&](const Design &design) {
        return correct(design, risk_with_slopes(design, On::coarse_mesh));
      };
      const Design next = descend(best.design, freedom, corrected_risk, of_a_pass).design;
      own = risk_with_slopes(next, On::own_mesh);
      if (!(own.value < best.risk))
        break;
      best = {next, own.value, gain_at(next, freedom, own)};
    }
    return best.gain > converged_gain
               ? descend(best.design, freedom, risk_on(On::own_mesh), {1, effort.most})
               : best;
  }

  double gain_at(const Design &design, Freedom freedom, const Outcome &outcome) const
  {
    const Variables variables(space, freedom, design);
    return minimize(variables.problem([&](const Design &) { return outcome; }),
                    Method::moving_asymptotes, {1, 1})
        .gain;
  }

  Variables::DesignFunction risk_on(On mesh)
  {
    return [this, mesh](const Design &design) { return risk_with_slopes(design, mesh); };
  }

  Candidate descend(const Design &start, Freedom freedom, const Variables::DesignFunction &function,
                    Effort allowed)
  {
    const Variables variables(space, freedom, start);
    const Minimum found =
        minimize(variables.problem(function),
                 freedom.map ? Method::moving_asymptotes : Method::sequential_quadratic, allowed);
    logging::record(format("  after evaluation {}: {:.8g}, with a remaining gain of {:.2g}",
                           log.count(), found.value, found.gain));
    return {space.within_limits(variables.design_at(found.x)), found.value, found.gain};
  }

  OptimizedPlan describe(const Candidate &best) const
  {
    OptimizedPlan found;
    found.design = space.with_given_peak(best.design);
    found.design.drugs = with_total_used_up(found.design.drugs, space.drug);
    found.plan = space.plan(found.design);
    found.bed = space.bed(found.design);
    found.given_bed = space.given_bed;
    found.has_free_map = found.design.has_free_map();
    found.has_converged = best.gain <= converged_gain;
    found.n_evaluations = log.count();
    found.binding_limits = space.binding_limits(found.design);
    return found;
  }

  void add_trade_off(OptimizedPlan &found)
  {
    logging::info("Optimization: the new plan at lower doses, on fresh samples");
    use_samples(n_samples, 1);
    std::vector<Design> designs = {space.given_design()};
    for (const double factor : TradeOff::first_factors)
      designs.push_back(space.scaled(found.design, factor));
    const Vector known = risks(designs);
    const auto risk_at = [&](double factor) {
      const auto &factors = TradeOff::first_factors;
      const std::size_t place = std::find(factors.begin(), factors.end(), factor) - factors.begin();
      return place < factors.size() ? known[1 + place] : risk(space.scaled(found.design, factor));
    };
    found.given_risk = known[0];
    const TradeOff trade_off(
        [&](double factor) { return space.bed(space.scaled(found.design, factor)); }, risk_at,
        found.given_risk);
    found.trade_off = trade_off.curve;
    found.least_bed = trade_off.least_bed;
  }

  void warn_of_shortfalls(const Candidate &best) const
  {
    if (best.gain > converged_gain)
      logging::warn(format("The search has not converged: to first order, a small change of the "
                           "plan would still gain {:.2g}%, so a somewhat better plan may exist.",
                           100 * best.gain));
    if (space.freedom.map && !best.design.has_free_map())
      logging::warn("No smooth map was found that does as well as the given one, so that stays. A "
                    "shorter Optimization/Smoothing length allows sharper maps.");
  }

  void use_samples(std::uint64_t count, std::uint64_t new_draw)
  {
    n_samples = count;
    draw = new_draw;
    objective.reset();
    coarse_objective.reset();
  }

  const Objective &objective_on(On mesh)
  {
    if (!objective) // A round that is replayed as a whole needs no samples.
      objective.emplace(space, study, n_samples, draw);
    if (coarse && !coarse_objective)
      coarse_objective.emplace(*objective, *coarse);
    return mesh == On::coarse_mesh ? coarse_objective.value() : *objective;
  }

  /// They are solved together, which keeps more groups busy.
  Vector risks(const std::vector<Design> &designs)
  {
    Vector solved, values;
    for (std::size_t d = 0; d < designs.size(); ++d)
      values.push_back(logged(designs[d], 1, On::own_mesh, [&] {
                         if (solved.empty())
                           solved = objective_on(On::own_mesh).risks(designs);
                         return Vector{solved[d]};
                       }).value);
    return values;
  }

  double risk(const Design &design) { return risks({design})[0]; }

  Outcome risk_with_slopes(const Design &design, On mesh)
  {
    return logged(design, Outcome::row_length(design), mesh,
                  [&] { return objective_on(mesh).risk_with_slopes(design).to_row(); });
  }

  /// The row of `length` numbers that the log has for this step, or else that `compute` returns.
  Outcome logged(const Design &design, std::size_t length, On mesh,
                 const std::function<Vector()> &compute)
  {
    std::uint64_t key = hash_values(std::vector<std::uint64_t>{n_samples, draw, length});
    for (const Vector *numbers : {&design.doses, &design.drugs, &design.knots})
      key = hash_values(*numbers, key);
    const Vector &row = log.next(mesh == On::coarse_mesh ? ~key : key, length, compute);
    Outcome outcome = Outcome::from_row(row, design);
    if (on_any_rank(since_line.seconds() > 2, space.inputs.groups().world)) {
      logging::info(format("  evaluation {}: {:.8g}{}", log.count(), outcome.value,
                           mesh == On::coarse_mesh ? " on the coarse mesh" : ""));
      since_line.lap();
    }
    return outcome;
  }

  const PlanSpace &space;
  const Forecaster &study;
  SearchLog &log;
  std::uint64_t n_samples = 0, draw = 0;
  std::unique_ptr<Level> coarse;
  std::optional<Objective> objective, coarse_objective;
  Effort effort = {};
  Stopwatch since_line;
};
} // namespace

OptimizedPlan optimize_plan(const PlanSpace &space, const Forecaster &study, SearchLog &log)
{
  try {
    return Search(space, study, log).run();
  } catch (const SearchLog::OtherSteps &reason) {
    logging::info(reason.what());
    log.clear();
    return Search(space, study, log).run();
  }
}
} // namespace oncoqmc
