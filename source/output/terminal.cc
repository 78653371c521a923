#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/text_table.h>
#include <oncoqmc/output/terminal.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Table = TextTable;

void print_table(const Table &rows)
{
  logging::info(lay_out(rows));
}

/// Adds a row with a cell for each of the first quantities, as many as the header has.
template <typename Function>
void add_row(Table &table, const std::string &title, const Function &cell_of)
{
  table.push_back({title});
  for (std::size_t q = 0; q + 1 < table[0].size(); ++q)
    table.back().push_back(cell_of(q));
}

Table quantity_table(const std::string &corner, std::vector<std::string> names)
{
  names.insert(names.begin(), corner);
  return {names};
}

/// The value, down to the second digit of its error.
std::string rounded(double value, double error)
{
  if (!(error > 0) || value == 0)
    return format("{:.10g}", value);
  const auto exponent = [](double x) {
    return static_cast<int>(std::floor(std::log10(std::abs(x))));
  };
  const int last_digit = std::min(exponent(error) - 1, 0);
  return format("{:.{}g}", value, std::clamp(exponent(value) - last_digit + 1, 2, 15));
}

std::string with_error(const Estimate &estimate)
{
  const auto [value, error] = estimate;
  return format("{} +- {}", rounded(value, error), rounded(error, error));
}

std::string rate_text(const std::optional<double> &rate)
{
  return rate ? format("{:.2f}", *rate) : "none";
}

void print_range(const ForwardModel &model, double smallest, double largest, const char *when)
{
  logging::info(format("u ranges from {:.3g} to {:.6g} {}.", smallest, largest, when));
  logging::record("Solver effort on the first rank: " + model.effort());
}

void print_species(const Forecast &results)
{
  if (results.species.empty())
    return;
  Table table = quantity_table("species", results.table.species);
  add_row(table, "mean integral",
          [&](unsigned s) { return with_error(results.species[s].at_end().mean); });
  add_row(table, "5% to 95%", [&](unsigned s) {
    const Description &at = results.species[s].at_end();
    return format("{:.5g} to {:.5g}", at.q05.value, at.q95.value);
  });
  print_table(table);
}

std::string unit_of(const ForwardModel &model, const QuantityEntry &quantity)
{
  return quantity.unit_name(model.discretization->figures.unit());
}
} // namespace

void print_single_solve(const ForwardModel &model, const SingleSolve &solve)
{
  Table table =
      quantity_table(format("day {:g}", solve.table.times.back()), solve.table.quantities.names());
  add_row(table, "unit", [&](unsigned q) { return unit_of(model, solve.table.quantities[q]); });
  add_row(table, "value",
          [&](unsigned q) { return format("{:.12g}", solve.table.final_column(q)[0]); });
  print_table(table);
  if (const std::vector<std::string> &species = solve.table.species; !species.empty()) {
    table = quantity_table("species", species);
    add_row(table, "integral", [&](unsigned s) {
      return format("{:.12g}", solve.table.final_column(solve.table.of_species(s))[0]);
    });
    print_table(table);
  }
  print_range(model, solve.smallest_u, solve.largest_u, "over all steps");
}

void print_gradient(const FieldBasis &fields, const SingleGradient &gradient)
{
  std::array<double, n_inputs> squares = {};
  for (std::size_t j = 0; j < gradient.by_y.size(); ++j)
    squares[fields.terms[j].input] += gradient.by_y[j] * gradient.by_y[j];
  logging::info(
      format("The gradient of {} has {} entries.", gradient.quantity, gradient.by_y.size()));
  for (unsigned input = 0; input < n_inputs; ++input)
    if (squares[input] > 0)
      logging::info(
          format("  {}: norm {:.6g}", fields.prior.title_of(input), std::sqrt(squares[input])));
}

void print_origin(const OriginEstimate &origin, const StudyInputs &inputs)
{
  for (std::size_t seed = 0; seed < origin.seeds.size(); ++seed) {
    const auto &[x, y, z] = origin.seeds[seed].centre;
    logging::info(format(
        "Lesion {} began within {:.3g} mm of ({:.1f}, {:.1f}, {:.1f}), in nine samples of ten.",
        seed + 1, origin.seeds[seed].radius_90, x, y, z));
  }
  const Description &width = origin.front_width;
  logging::info(format("The front is {:.3g} mm wide; the 90% interval is {:.3g} to {:.3g}.",
                       width.q50.value, width.q05.value, width.q95.value));
  if (inputs.scans->last_fitted().time == 0)
    logging::info(format(
        "One scan gives the front's width and path, but not its speed: a tumour of twice the Age "
        "and half the "
        "rates looks the same. So the speed, like any response to treatment, is the prior's{}.",
        inputs.settings.prior.spreads[age_input] > 0
            ? ""
            : ", and without an Age spread it counts as known"));
}

void print_target(const TargetResults &results)
{
  const TargetVolumes &volumes = results.drawing->volumes;
  Table table = {
      {"", "target", format("margin of {:g} mm", results.inputs->settings.target.margin)},
      {"volume, mm^3", format("{:.7g}", volumes.target.volume),
       format("{:.7g}", volumes.standard.volume)}};
  const auto add_shares = [&](const char *title, double TargetVolume::*share) {
    if (!std::isnan(volumes.target.*share))
      table.push_back({title, format("{:.1f}%", 100 * volumes.target.*share),
                       format("{:.1f}%", 100 * volumes.standard.*share)});
  };
  add_shares("of the unseen tumour, by the model", &TargetVolume::unseen_share);
  add_shares("of all tumour outside the core, by the model", &TargetVolume::outer_share);
  add_shares("of the recurrence", &TargetVolume::coverage);
  print_table(table);
}

void print_run(const RunResults &run)
{
  const Forecast &results = run.forecast;
  const auto at = [&](unsigned q) { return results.quantities[q].at_end(); };
  std::vector<std::string> names;
  for (const QuantityResults &quantity : results.quantities)
    names.push_back(quantity.entry.name);
  Table table = quantity_table(format("day {:g}", results.table.times.back()), names);
  add_row(table, "unit",
          [&](unsigned q) { return unit_of(*run.model, results.quantities[q].entry); });
  add_row(table, "mean",
          [&](unsigned q) { return rounded(at(q).mean.value, at(q).mean.standard_error); });
  add_row(table, "standard error", [&](unsigned q) {
    return rounded(at(q).mean.standard_error, at(q).mean.standard_error);
  });
  add_row(table, "95% interval", [&](unsigned q) {
    const double mean = at(q).mean.value, half = at(q).half_width;
    return format("{} to {}", rounded(mean - half, half), rounded(mean + half, half));
  });
  add_row(table, "standard deviation",
          [&](unsigned q) { return format("{:.5g}", at(q).standard_deviation); });
  add_row(table, "5% quantile", [&](unsigned q) { return with_error(at(q).q05); });
  add_row(table, "50% quantile", [&](unsigned q) { return with_error(at(q).q50); });
  add_row(table, "95% quantile", [&](unsigned q) { return with_error(at(q).q95); });
  add_row(table, "P(growth)",
          [&](unsigned q) { return with_error(results.quantities[q].growth_probability.back()); });
  add_row(table, "convergence rate",
          [&](unsigned q) { return rate_text(results.quantities[q].rate); });
  print_table(table);
  print_species(results);

  const std::vector<Description> &left = results.quantities[total_cellularity].after_surgery;
  for (std::size_t n = 0; n < left.size(); ++n)
    logging::info(format("The surgery of day {:g} leaves a total cellularity of {:.5g} behind; "
                         "nine outcomes in ten lie "
                         "between {:.5g} and {:.5g}.",
                         run.inputs->scenario.surgery_times[n], left[n].mean.value,
                         left[n].q05.value, left[n].q95.value));

  table = {{"level", "steps", "tolerance", "points", "work",
            "term of " + run.inputs->settings.sampling.quantity}};
  for (const LevelFigures &level : results.levels)
    table.push_back({format("{} vertices", level.n_vertices), format("{}", level.n_steps),
                     format("{:g}", level.tolerance), format("{}", level.points),
                     format("{:.2g}", level.work), with_error(level.term)});
  if (!results.levels.empty())
    print_table(table);
  if (run.posterior)
    logging::info(format("These are of the posterior; {:.0f}% of the samples are effective.",
                         100 * results.effective_fraction));
  logging::info(format(
      "{} solves in {:.1f} s{}.", results.solves - results.resumed_solves, results.seconds.total,
      results.resumed_solves > 0 ? format(", after {} that were saved", results.resumed_solves)
                                 : ""));
  print_range(*run.model, results.smallest_u, results.largest_u, "at the end time");
  if (results.refined_samples > 0)
    logging::info(format("{} samples grew too fast for the Time step, and halved their own steps.",
                         results.refined_samples));
  logging::info(
      "The error bars cover sampling only; \"oncoqmc budget\" estimates the other errors.");
}

void print_comparison(const std::vector<Plan> &plans)
{
  for (const Plan &plan : plans) {
    const auto at = [&](unsigned q) { return plan.results.quantities[q].at_end(); };
    Table table = quantity_table(format("{}, day {:g}", plan.name, plan.results.table.times.back()),
                                 plan.results.table.quantities.names());
    add_row(table, "mean", [&](unsigned q) { return with_error(at(q).mean); });
    add_row(table, "standard deviation",
            [&](unsigned q) { return format("{:.5g}", at(q).standard_deviation); });
    add_row(table, "5% to 95%", [&](unsigned q) {
      return format("{:.5g} to {:.5g}", at(q).q05.value, at(q).q95.value);
    });
    add_row(table, "mean of the worst 5%",
            [&](unsigned q) { return with_error(plan.results.quantities[q].worst_mean); });
    if (&plan != plans.data()) {
      add_row(table, "minus " + plans[0].name,
              [&](unsigned q) { return with_error(plan.difference[q].mean); });
      add_row(table, "P(less)",
              [&](unsigned q) { return with_error(plan.difference[q].probability_less); });
    }
    print_table(table);
  }
  logging::info(format("+- is one standard error of sampling, from {} common samples.",
                       plans[0].results.solves));
}

void print_selection(const SelectionResults &results)
{
  const Description &average = results.forecast.total();
  const auto interval = [](const Description &at) {
    return format("{:.5g} to {:.5g}", at.q05.value, at.q95.value);
  };
  Table table = {{"model", "log evidence", "probability",
                  format("total_cellularity, day {:g}", results.forecast.table.times.back()),
                  "5% to 95%"}};
  for (const CandidateModel &model : results.models)
    table.push_back({model.name, with_error(model.log_evidence.estimate()),
                     format("{:.3f}", model.probability.value),
                     with_error(model.forecast.total().mean), interval(model.forecast.total())});
  table.push_back({"averaged", "", "", with_error(average.mean), interval(average)});
  print_table(table);
  logging::info(describe_choice(results.models));
  logging::info("The probabilities compare these models only: the best may still be a poor one.");
}

void print_optimization(const OptimizationResults &results, const std::string &verdict)
{
  const OptimizedPlan &found = results.found;
  for (const std::string &line : results.plans[1].inputs->plan_figures.describe())
    logging::info("New plan: " + line);
  Table doses = {{"Gy over the course", "D95", "mean", "D2"}};
  for (const auto &[name, plans] : results.dose_volumes.regions)
    for (const DoseVolume &plan : plans)
      doses.push_back({format("{}, {} plan", name, &plan == plans.data() ? "given" : "new"),
                       format("{:.1f}", plan.dose_to(0.95)), format("{:.1f}", plan.mean()),
                       format("{:.1f}", plan.dose_to(0.02))});
  print_table(doses);
  logging::info(verdict);
  if (found.least_bed)
    logging::info(format(
        "Scaled down to a BED of {:.4g} Gy, it does as well as the given plan with {:.4g} Gy.",
        *found.least_bed, found.given_bed));
  logging::info(format("Limits that bind: {}.\nThis is research, and no advice on treatment.",
                       found.binding_limits.empty() ? "none" : join(found.binding_limits, "; ")));
}

void print_budget(const Forecast &pilot, const Budget &budget)
{
  const auto spaced = [](const char *name) { return replace_all(name, "_", " "); };
  const std::vector<std::string> names = budget.quantities.names();
  Table table = quantity_table("", names);
  add_row(table, "mean",
          [&](unsigned q) { return format("{:.6g}", pilot.quantities[q].at_end().mean.value); });
  for (unsigned source = 0; source < n_sources; ++source)
    add_row(table, spaced(source_names[source]) + " error",
            [&](unsigned q) { return format("{:.3g}", budget.errors[source][q]); });
  add_row(table, "largest", [&](unsigned q) { return spaced(source_names[budget.largest(q)]); });
  print_table(table);

  if (!budget.truncation.empty()) {
    table = quantity_table("truncation error at", names);
    for (const auto &row : budget.truncation)
      add_row(table, format("{} terms in all", row.dimensions),
              [&](unsigned q) { return format("{:.2e}", row.error[q]); });
    print_table(table);
    logging::info(
        format("The truncation error of total_cellularity has the rate {}; Theorem 4.1 gives {}.",
               rate_text(budget.fitted_rate), rate_text(budget.theorem_rate)));
  }
  for (std::size_t q = 0; q < names.size(); ++q)
    if (const QuantityEntry &entry = budget.quantities[q]; entry.quantity->derived_from().empty())
      logging::info(format("For {} within a relative {:g}: {}", entry.name, budget.tolerance,
                           budget.advice[q].empty()
                               ? "the present settings suffice."
                               : "--set \"" + join(budget.advice[q], "\" --set \"") + "\""));
}

void print_sensitivity(const Sensitivity &sensitivity)
{
  Table table = {{"share of the variance of total_cellularity", "first order", "total"}};
  for (unsigned input = 0; input < n_inputs; ++input)
    if (const auto &[first_order, total] = sensitivity.indices[total_cellularity][input];
        sensitivity.is_random[input])
      table.push_back(
          {sensitivity.prior.name_of(input), with_error(first_order), with_error(total)});
  print_table(table);
  logging::info(sensitivity.verdict());
}
} // namespace oncoqmc
