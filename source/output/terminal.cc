#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/terminal.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Table = std::vector<std::vector<std::string>>;

/// The first column is aligned left, the others right.
void print_table(const Table &rows)
{
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto &row : rows)
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], row[c].size());
  std::string text;
  for (const auto &row : rows) {
    text += format("\n  {:<{}}", row[0], widths[0]);
    for (std::size_t c = 1; c < row.size(); ++c)
      text += format("   {:>{}}", row[c], widths[c]);
  }
  logging::info(text + '\n');
}

/// Adds a row with one cell for each quantity.
template <typename Function>
void add_row(Table &table, const std::string &title, const Function &cell_of)
{
  table.push_back({title});
  for (unsigned q = 0; q < n_quantities; ++q)
    table.back().push_back(cell_of(q));
}

Table quantity_table(const std::string &corner = "")
{
  Table table;
  add_row(table, corner, [](unsigned q) { return quantity_names[q]; });
  return table;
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

void print_range(const Problem &problem, double smallest, double largest, const char *when)
{
  logging::info(format("u ranges from {:.3g} to {:.6g} {}.", smallest, largest, when));
  logging::record("Solver effort on the first rank: " + problem.engine->effort());
  if (smallest < -0.01 || largest > 1.01)
    logging::warn(
        format("u leaves [0, 1] (it ranges from {:.3g} to {:.3g}): the mesh or the step is "
               "too coarse for this tumour, or the cells are very obtuse.",
               smallest, largest));
}

std::string unit_of(const Problem &problem, unsigned quantity)
{
  return quantity == volume_fraction ? "" : problem.figures->unit();
}
} // namespace

void print_problem(const Problem &problem, bool details)
{
  const MeshFigures &mesh = *problem.figures;
  logging::info(mesh.headline());
  for (const auto &note : problem.mesh_notes)
    logging::info("  " + note);
  for (const auto &line : mesh.describe())
    if (details || (mesh.pieces.size() > 1 && starts_with(line, "pieces")))
      logging::info("  " + line);
    else
      logging::record("  " + line);
  const Schedule &schedule = problem.model->treatment.schedule;
  logging::info(
      format("Time: {:g} days in {} steps, with {} doses of radiotherapy and {} of chemotherapy",
             problem.model->time.end_time, problem.model->time_grid().size() - 1,
             schedule.radiotherapy.size(), schedule.chemotherapy.size()));
  logging::info(format("Engine: {}, {}; {}", problem.engine_choice.name,
                       problem.engine_choice.reason, problem.engine->description()));
}

void print_spectra(const RandomFields &fields)
{
  for (unsigned f = 0; f < n_fields; ++f)
    if (const auto spectrum = fields.spectrum(f))
      logging::info(format("  {}: eigenvalues {:.4g} to {:.4g}, roots like k^{}; variance reached "
                           "{:.3g} of {:g}{}",
                           field_sections[f], spectrum->eigenvalues.front(),
                           spectrum->eigenvalues.back(), rate_text(spectrum->decay),
                           spectrum->variance_reached, spectrum->nominal_variance,
                           spectrum->normalized ? ", then normalized" : ""));
}

void print_sampling_plan(const Problem &problem)
{
  const SamplingSettings &sampling = problem.settings.sampling;
  logging::info(format("Sampling: {} x {}{} {} points{} in {} dimensions, on {} group(s) of ranks",
                       sampling.shifts, sampling.relative_tolerance > 0 ? "at most " : "",
                       sampling.points, sampling.is_lattice() ? "lattice" : "random",
                       sampling.uses_tent() ? " with the tent transform" : "",
                       problem.fields->n_dimensions(), problem.groups.count));
  if (problem.fields->n_dimensions() == 0)
    logging::warn("Both fields are deterministic, so all samples are the same. Set a Model, or use "
                  "\"oncoqmc solve\".");
}

void print_single_solve(const Problem &problem, const SingleSolve &solve)
{
  Table table = quantity_table(format("day {:g}", solve.table.times.back()));
  add_row(table, "unit", [&](unsigned q) { return unit_of(problem, q); });
  add_row(table, "value",
          [&](unsigned q) { return format("{:.12g}", solve.table.final_column(q)[0]); });
  print_table(table);
  print_range(problem, solve.smallest_u, solve.largest_u, "over all steps");
}

void print_study(const Problem &problem, const StudyResults &results)
{
  if (!is_root())
    return;
  const auto at = [&](unsigned q) { return results.quantities[q].at_end(); };
  Table table = quantity_table(format("day {:g}", results.table.times.back()));
  add_row(table, "unit", [&](unsigned q) { return unit_of(problem, q); });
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
  add_row(table, "P(above day 0)",
          [&](unsigned q) { return with_error(results.quantities[q].growth_probability.back()); });
  add_row(table, "convergence rate",
          [&](unsigned q) { return rate_text(results.quantities[q].rate); });
  print_table(table);

  logging::info(format(
      "{} solves in {:.1f} s{}.", results.solves - results.resumed_solves, results.seconds,
      results.resumed_solves > 0 ? format(", after {} that were saved", results.resumed_solves)
                                 : ""));
  print_range(problem, results.smallest_u, results.largest_u, "at the end time");
  print_tolerance(problem, results);
}

void print_tolerance(const Problem &problem, const StudyResults &results)
{
  if (!is_root())
    return;
  const Description &total = results.quantities[total_cellularity].at_end();
  const double tolerance = problem.settings.sampling.relative_tolerance;
  const double reached = total.half_width / std::abs(total.mean.value);
  if (results.met_tolerance == true)
    logging::info(
        format("The relative tolerance {:g} is met with {} points.", tolerance, results.points));
  else if (results.met_tolerance == false)
    logging::warn(
        format("The relative tolerance {:g} was NOT met: the limit of {} points came first, at "
               "{:.2g}. Raise Sampling/Points; run goes on from here with --resume.",
               tolerance, results.points, reached));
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
      add_row(table, "P(less tumour)",
              [&](unsigned q) { return with_error(plan.difference[q].probability_less); });
    }
    print_table(table);
  }
  logging::info(format("+- is one standard error of sampling, from {} common samples.",
                       plans[0].results.solves));
}

void print_budget(const StudyResults &pilot, const Budget &budget)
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
  for (unsigned q = 0; q < n_integrals; ++q)
    logging::info(format("For {} within a relative {:g}: {}", quantity_names[q], budget.tolerance,
                         budget.advice[q].empty()
                             ? "the present settings suffice."
                             : "--set \"" + join(budget.advice[q], "\" --set \"") + "\""));
}
} // namespace oncoqmc
