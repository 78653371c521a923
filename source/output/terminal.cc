#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/terminal.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Table = std::vector<std::vector<std::string>>;

/// The first column is aligned left, the others right. Columns that would make a line too long go
/// into a further block.
void print_table(const Table &rows)
{
  constexpr std::size_t longest_line = 105, gap = 3;
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto &row : rows)
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], row[c].size());
  std::string text;
  for (std::size_t first = 1, end = 1; first < widths.size(); first = end) {
    for (std::size_t length = 2 + widths[0];
         end < widths.size() && (end == first || length + gap + widths[end] <= longest_line); ++end)
      length += gap + widths[end];
    for (const auto &row : rows) {
      text += format("\n  {:<{}}", row[0], widths[0]);
      for (std::size_t c = first; c < end; ++c)
        text += format("{:>{}}", row[c], gap + widths[c]);
    }
    text += '\n';
  }
  logging::info(text);
}

/// Adds a row with a cell for each of the first quantities, as many as the header has.
template <typename Function>
void add_row(Table &table, const std::string &title, const Function &cell_of)
{
  table.push_back({title});
  for (std::size_t q = 0; q + 1 < table[0].size(); ++q)
    table.back().push_back(cell_of(q));
}

Table quantity_table(const std::string &corner = "",
                     std::vector<std::string> names = Quantities::names())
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
  if (smallest < -0.01 || largest > 1.01)
    logging::warn(
        format("u leaves [0, 1] (it ranges from {:.3g} to {:.3g}): the mesh or the step is "
               "too coarse for this tumour, or the cells are very obtuse.",
               smallest, largest));
}

std::string unit_of(const ForwardModel &model, const QuantityEntry &quantity)
{
  return quantity.unit_name(model.discretization->figures.unit());
}
} // namespace

void print_inputs(const StudyInputs &inputs, bool details)
{
  const Discretization &discretization = *inputs.discretization;
  const MeshFigures &mesh = discretization.figures;
  logging::info(mesh.headline());
  for (const auto &note : discretization.mesh_notes)
    logging::info("  " + note);
  for (const auto &line : mesh.describe())
    if (details || (mesh.pieces.size() > 1 && starts_with(line, "pieces")))
      logging::info("  " + line);
    else
      logging::record("  " + line);
  logging::info(format("Time: {:g} days in {} steps", inputs.settings.time.end_time,
                       inputs.scenario.grid.n_steps()));
  for (const auto &line : inputs.plan_figures.describe())
    logging::info(line);
  logging::info(format("Engine: {}, {}; {}", discretization.engine_choice.name,
                       discretization.engine_choice.reason, discretization.description()));
}

void print_spectra(const FieldBasis &fields)
{
  for (unsigned f = 0; f < n_fields; ++f)
    if (const auto &spectrum = fields.spectrum(f))
      logging::info(format("  {}: eigenvalues {:.4g} to {:.4g}, roots like k^{}; variance reached "
                           "{:.3g} of {:g}{}",
                           input_sections[f], spectrum->eigenvalues.front(),
                           spectrum->eigenvalues.back(), rate_text(spectrum->decay),
                           spectrum->variance_reached, spectrum->nominal_variance,
                           spectrum->normalized ? ", then normalized" : ""));
}

void print_sampling_plan(const SampleSequence &study)
{
  const SamplingSettings &sampling = study.points.settings;
  const std::size_t n_dimensions = study.model.fields.n_dimensions();
  logging::info(format("Sampling: {} x {}{} {} points{} in {} dimensions, on {} group(s) of ranks",
                       sampling.shifts, sampling.relative_tolerance > 0 ? "at most " : "",
                       sampling.points, sampling.is_lattice() ? sampling.method : "random",
                       sampling.uses_tent() ? " with the tent transform" : "", n_dimensions,
                       study.model.discretization->groups->count));
  if (n_dimensions == 0)
    logging::warn("Both fields are deterministic, so all samples are the same. Set a Model or a "
                  "Spread, or use "
                  "\"oncoqmc solve\".");
}

void print_single_solve(const ForwardModel &model, const SingleSolve &solve)
{
  Table table = quantity_table(format("day {:g}", solve.table.times.back()));
  add_row(table, "unit", [&](unsigned q) { return unit_of(model, Quantities::all()[q]); });
  add_row(table, "value",
          [&](unsigned q) { return format("{:.12g}", solve.table.final_column(q)[0]); });
  print_table(table);
  print_range(model, solve.smallest_u, solve.largest_u, "over all steps");
}

void print_gradient(const FieldBasis &fields, const SingleGradient &gradient)
{
  std::array<double, n_inputs> squares = {};
  for (std::size_t j = 0; j < gradient.by_y.size(); ++j)
    squares[fields.terms[j].input] += gradient.by_y[j] * gradient.by_y[j];
  logging::info(format("The gradient of total_cellularity has {} entries.", gradient.by_y.size()));
  for (unsigned input = 0; input < n_inputs; ++input)
    if (squares[input] > 0)
      logging::info(format("  {}: norm {:.6g}", input_sections[input], std::sqrt(squares[input])));
}

void print_study(const SampleSequence &study, const Forecast &results)
{
  if (!is_root())
    return;
  const auto at = [&](unsigned q) { return results.quantities[q].at_end(); };
  std::vector<std::string> names;
  for (const QuantityResults &quantity : results.quantities)
    names.push_back(quantity.entry().name);
  Table table = quantity_table(format("day {:g}", results.table.times.back()), names);
  add_row(table, "unit",
          [&](unsigned q) { return unit_of(study.model, results.quantities[q].entry()); });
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

  table = {{"level", "steps", "tolerance", "points", "work", "term of total_cellularity"}};
  for (const LevelFigures &level : results.levels)
    table.push_back({format("{} vertices", level.n_vertices), format("{}", level.n_steps),
                     format("{:g}", level.tolerance), format("{}", level.points),
                     format("{:.2g}", level.work), with_error(level.term)});
  if (!results.levels.empty())
    print_table(table);
  if (study.likelihood)
    logging::info(format("These are of the posterior; {:.0f}% of the samples are effective.",
                         100 * results.effective_fraction));
  logging::info(format(
      "{} solves in {:.1f} s{}.", results.solves - results.resumed_solves, results.seconds.total,
      results.resumed_solves > 0 ? format(", after {} that were saved", results.resumed_solves)
                                 : ""));
  print_range(study.model, results.smallest_u, results.largest_u, "at the end time");
  print_tolerance(study.points.settings, results);
}

void print_tolerance(const SamplingSettings &sampling, const Forecast &results)
{
  if (!is_root())
    return;
  const Description &total = results.quantities[total_cellularity].at_end();
  const double tolerance = sampling.relative_tolerance;
  const double reached = total.half_width / std::abs(total.mean.value);
  if (results.met_tolerance == true)
    logging::info(
        format("The relative tolerance {:g} is met with {} points.", tolerance, results.points));
  else if (results.met_tolerance == false)
    logging::warn(
        format("The relative tolerance {:g} was NOT met: the limit of {} points came first, at "
               "{:.2g}. Raise Sampling/Points, and go on from here with --resume.",
               tolerance, results.points, reached));
}

void print_calibration(const Calibration &calibration)
{
  const Fit &fit = calibration.fit;
  logging::info(format("The fit has the cost {:.4f} after {} steps, at a noise of {:.3g}; the "
                       "scans determine about {:.1f} numbers.",
                       fit.cost, fit.iterations, fit.noise, fit.hessian.degrees_of_freedom()));
  for (const FactorAssessment &factor : calibration.assessment.factors)
    logging::info(format("  {}: {:.3g} times the nominal value, within a factor of {:.3g}; {}",
                         input_sections[factor.input], std::exp(factor.spread * factor.centre),
                         std::exp(factor.spread * factor.deviation), factor.verdict()));
  Table table = {
      {"scan", "Dice", "no change", "concordance", "no change", "volume error", "no change"}};
  for (const ScanAssessment &scan : calibration.assessment.scores)
    table.push_back({format("day {:g}{}", scan.time, scan.is_held_back ? ", held back" : ""),
                     format("{:.3f}", scan.fitted.dice), format("{:.3f}", scan.no_change.dice),
                     format("{:.3f}", scan.fitted.concordance),
                     format("{:.3f}", scan.no_change.concordance),
                     format("{:+.1f}%", 100 * scan.fitted.volume_error),
                     format("{:+.1f}%", 100 * scan.no_change.volume_error)});
  print_table(table);
}

void print_comparison(const std::vector<Plan> &plans)
{
  for (const Plan &plan : plans) {
    const auto at = [&](unsigned q) { return plan.results.quantities[q].at_end(); };
    Table table =
        quantity_table(format("{}, day {:g}", plan.name, plan.results.table.times.back()));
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

void print_budget(const Forecast &pilot, const Budget &budget)
{
  const auto spaced = [](const char *name) { return replace_all(name, "_", " "); };
  Table table = quantity_table();
  add_row(table, "mean",
          [&](unsigned q) { return format("{:.6g}", pilot.quantities[q].at_end().mean.value); });
  for (unsigned source = 0; source < n_sources; ++source)
    add_row(table, spaced(source_names[source]) + " error",
            [&](unsigned q) { return format("{:.3g}", budget.errors[source][q]); });
  add_row(table, "largest", [&](unsigned q) { return spaced(source_names[budget.largest(q)]); });
  print_table(table);

  if (!budget.truncation.empty()) {
    table = quantity_table("truncation error at");
    for (const auto &row : budget.truncation)
      add_row(table, format("{} terms in all", row.dimensions),
              [&](unsigned q) { return format("{:.2e}", row.error[q]); });
    print_table(table);
    logging::info(
        format("The truncation error of total_cellularity has the rate {}; Theorem 4.1 gives {}.",
               rate_text(budget.fitted_rate), rate_text(budget.theorem_rate)));
  }
  for (std::size_t q = 0; q < n_quantities(); ++q)
    if (const QuantityEntry &entry = Quantities::all()[q]; entry.quantity->derived_from().empty())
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
          {lower_case(input_sections[input]), with_error(first_order), with_error(total)});
  print_table(table);
  logging::info(sensitivity.verdict());
}
} // namespace oncoqmc
