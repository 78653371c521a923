#include <oncoqmc/base/text.h>
#include <oncoqmc/planning/optimizer.h>
#include <oncoqmc/planning/search.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
using Derivatives = Objective::Derivatives;

class Search {
public:
  Search(const PlanSpace &space, const Forecaster &study, SearchLog &log)
      : space(space), study(study), log(log)
  {
  }

  OptimizedPlan run()
  {
    const SamplingSettings &sampling = study.points.settings;
    const std::uint64_t for_tail = space.settings.risk == OptimizationSettings::Risk::worst ? 8 : 1,
                        fewest = 16 * for_tail;
    const std::uint64_t most =
        std::min(std::max(sampling.points * sampling.shifts / 8, fewest), 512 * for_tail);
    Design design = space.within_limits(space.start());
    unsigned budget = 120;
    for (n_samples = fewest;; n_samples *= 4 * n_samples <= most ? 4 : 2, budget /= 2) {
      objective.reset();
      has_converged = true;
      const bool is_first = n_samples == fewest;
      for (unsigned turn = 0; turn < (is_first && space.varies_map && space.varies_doses ? 2 : 1);
           ++turn) {
        if (space.varies_map)
          improve_map(design, budget >> turn);
        if (space.varies_doses || space.varies_drugs)
          improve_amounts(design, budget >> turn, is_first && turn == 0);
      }
      if (2 * n_samples > most)
        break;
    }
    const TreatmentPlan plan = space.plan(design);
    OptimizedPlan found = {
        design,           plan,          space.bed(plan), space.given_bed,
        space.varies_map, has_converged, log.count,       space.binding_limits(design)};
    if (space.varies_doses || space.varies_map)
      trade_off(found);
    log.save();
    if (!has_converged)
      logging::warn("The search was still gaining when its evaluations ran out, so a somewhat "
                    "better plan may exist.");
    return found;
  }

private:
  const Objective &risk()
  {
    if (!objective)
      objective.emplace(space, study, n_samples, draw);
    return *objective;
  }

  Vector evaluate(const Design &design, Derivatives derivatives)
  {
    Vector result = log.next([&] { return risk()(space.plan(design), derivatives); });
    if (on_any_rank(since_line.seconds() > 2, space.inputs.groups().world)) {
      logging::info(format("  evaluation {}: {:.8g}", log.count, result[0]));
      since_line.lap();
    }
    return result;
  }

  void improve_map(Design &design, unsigned budget)
  {
    logging::info(
        format("Optimization: the map's {} knots, on {} samples", design.knots.size(), n_samples));
    const auto with = [&](const Vector &knots) {
      return Design{design.doses, design.drugs, knots};
    };
    const auto excess_bed = [&](const Vector &knots) {
      auto [bed, slopes] = space.bed_by_knots(with(knots));
      slopes.insert(slopes.begin(), bed - space.given_bed);
      return plus(Vector(slopes.size()), 1 / space.given_bed, slopes);
    };
    const Minimum found =
        minimize([&](const Vector &knots) { return evaluate(with(knots), Derivatives::by_knots); },
                 {excess_bed}, design.knots, space.knot_limits(design), true, budget);
    has_converged = has_converged && found.has_converged;
    design = space.within_limits(with(found.x));
  }

  /// As few and as late fractions as the limits allow. The risk need not be convex in the doses,
  /// and equal ones can be a saddle from which no gradient leads here.
  Design few_large_fractions(Design design) const
  {
    const auto [linear, quadratic] = space.bed_rates(space.map(design));
    const double most = space.dose_limits(space.map(design)).first;
    double room = space.given_bed - space.spent_bed;
    for (auto dose = design.doses.rbegin(); dose != design.doses.rend(); ++dose) {
      *dose = room > 0 && linear > 0
                  ? std::min(most, 2 * room /
                                       (linear + std::sqrt(linear * linear + 4 * quadratic * room)))
                  : 0;
      room -= (linear + quadratic * *dose) * *dose;
    }
    return space.within_limits(std::move(design));
  }

  void improve_amounts(Design &design, unsigned budget, bool tries_few_fractions)
  {
    logging::info(format("Optimization: the amounts of the doses, on {} samples", n_samples));
    const std::size_t n_doses = space.varies_doses ? design.doses.size() : 0,
                      n_drugs = space.varies_drugs ? design.drugs.size() : 0;
    const auto flatten = [&](const double *doses, const double *drugs) {
      Vector x(doses, doses + n_doses);
      x.insert(x.end(), drugs, drugs + n_drugs);
      return x;
    };
    const auto with = [&](const Vector &x) {
      Design changed = design;
      std::copy_n(x.data(), n_doses, changed.doses.begin());
      std::copy_n(x.data() + n_doses, n_drugs, changed.drugs.begin());
      return changed;
    };
    const auto function = [&](const Vector &x) {
      const Vector all = evaluate(with(x), Derivatives::by_amounts);
      Vector result = flatten(all.data() + 1, all.data() + 1 + design.doses.size());
      result.insert(result.begin(), all[0]);
      return result;
    };
    // sum(linear x + quadratic x^2) <= most, over some of the entries
    const auto limit = [](std::size_t first, std::size_t count, PlanSpace::BedRates rates,
                          double most) {
      return [=](const Vector &x) {
        Vector result(1 + x.size());
        result[0] = -1;
        for (std::size_t j = first; j < first + count; ++j) {
          result[0] += (rates.linear + rates.quadratic * x[j]) * x[j] / most;
          result[1 + j] = (rates.linear + 2 * rates.quadratic * x[j]) / most;
        }
        return result;
      };
    };

    const NodalValues map = space.map(design);
    const auto [most_each, most_in_all] = space.dose_limits(map);
    Vector upper(n_doses, std::min(most_each, most_in_all));
    upper.resize(n_doses + n_drugs, space.drug_peak);
    std::vector<SmoothFunction> constraints;
    if (n_doses > 0)
      constraints.emplace_back(
          limit(0, n_doses, space.bed_rates(map), space.given_bed - space.spent_bed));
    if (n_doses > 0 && std::isfinite(most_in_all) && most_in_all > 0)
      constraints.emplace_back(limit(0, n_doses, {1, 0}, most_in_all));
    if (n_drugs > 0)
      constraints.emplace_back(limit(n_doses, n_drugs, {1, 0}, space.drug_total));

    const auto search_from = [&](const Design &start) {
      return minimize(function, constraints, flatten(start.doses.data(), start.drugs.data()), upper,
                      false, budget);
    };
    Minimum found = search_from(design);
    if (const Design other =
            tries_few_fractions && n_doses > 1 ? few_large_fractions(design) : design;
        other.doses != design.doses && evaluate(other, Derivatives::none)[0] < found.value)
      found = search_from(other);
    has_converged = has_converged && found.has_converged;
    design = space.within_limits(with(found.x));
  }

  void trade_off(OptimizedPlan &found)
  {
    logging::info("Optimization: the new plan at lower doses, on fresh samples");
    objective.reset();
    ++draw;
    found.given_risk = log.next([&] { return risk()(space.given, Derivatives::none); })[0];
    const auto log_excess = [&](double factor) {
      const Design lower = space.scaled(found.design, factor);
      found.trade_off.emplace_back(space.bed(space.plan(lower)),
                                   evaluate(lower, Derivatives::none)[0]);
      return std::pair(factor, std::log(found.trade_off.back().second / found.given_risk));
    };
    std::optional<std::pair<double, double>> enough, too_little;
    for (const double factor : {1.0, 0.9, 0.75, 0.5, 0.25, 0.0})
      if (const auto point = log_excess(factor); !too_little)
        (point.second <= 0 ? enough : too_little) = point;
    for (unsigned step = 0; enough && step < 3; ++step) { // By false position.
      const double factor = too_little ? enough->first + (too_little->first - enough->first) *
                                                             enough->second /
                                                             (enough->second - too_little->second)
                                       : 0;
      found.least_bed = space.bed(space.plan(space.scaled(found.design, factor)));
      if (const auto point =
              too_little && step < 2 ? std::optional(log_excess(factor)) : std::nullopt)
        (point->second <= 0 ? enough : too_little) = point;
    }
    std::sort(found.trade_off.begin(), found.trade_off.end());
  }

  const PlanSpace &space;
  const Forecaster &study;
  SearchLog &log;
  std::optional<Objective> objective;
  std::uint64_t n_samples = 0, draw = 0;
  bool has_converged = true;
  Stopwatch since_line;
};
} // namespace

OptimizedPlan optimize_plan(const PlanSpace &space, const Forecaster &study, SearchLog &log)
{
  return Search(space, study, log).run();
}
} // namespace oncoqmc
