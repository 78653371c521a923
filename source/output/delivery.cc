#include <oncoqmc/analysis/left_behind.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/delivery.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/plan_files.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

namespace oncoqmc {
namespace {
/// The steps that the deliveries of all studies share.
class Delivery {
public:
  Delivery(const CommonResults &results, const OutputFolder *folder)
      : summary(results), results(results), folder(folder), world(results.inputs->groups().world)
  {
    if (const OriginEstimate *origin = results.origin())
      print_origin(*origin, *results.inputs);
  }

  /// Only the first rank has the figures to print and to add to the summary.
  void with_figures(const std::function<void()> &work) const { on_first_rank(world, work); }

  void write(const std::string &name, const std::function<std::string()> &content) const
  {
    if (folder)
      folder->write(name, content);
  }

  /// Adds a plan to the report, with the pictures that `make` draws on the plan's first group.
  void draw(const StudyInputs &plan, const Forecast *forecast,
            const std::function<void(ReportedPlan &)> &make)
  {
    drawn.push_back({&plan, forecast, {}});
    if (folder)
      plan.groups().run_on_first([&] { make(drawn.back()); });
  }

  /// There is a report if anything was drawn. The summary comes last.
  Summary conclude()
  {
    std::vector<std::string> warnings = results.warnings;
    warnings.insert(warnings.end(), session.warnings().begin(), session.warnings().end());
    summary.finish(warnings, world);
    if (!drawn.empty())
      write("report.html", [&] { return print_report(summary, drawn); });
    if (folder)
      folder->conclude(summary);
    return std::move(summary);
  }

  Summary summary;

private:
  const logging::Session session; ///< Writing has warnings of its own.
  const CommonResults &results;
  const OutputFolder *folder;
  MPI_Comm world;
  std::vector<ReportedPlan> drawn;
};

void draw_run(Delivery &delivery, const RunResults &results, std::vector<NamedField> more_maps = {})
{
  const StudyInputs &inputs = *results.inputs;
  delivery.draw(inputs, &results.forecast, [&](ReportedPlan &plan) {
    const std::vector<Vector> left =
        states_after_surgeries(inputs, *results.model, results.calibration());
    for (std::size_t n = 0; n < left.size(); ++n)
      more_maps.push_back({format("left{}", n), &left[n]});
    plan.views =
        draw_pictures(inputs, *results.model, results.forecast, results.calibration(), more_maps);
  });
}

void draw_plans(Delivery &delivery, const ComparisonResults &results)
{
  for (const Plan &plan : results.plans)
    delivery.draw(*plan.inputs, &plan.results, [&](ReportedPlan &drawn) {
      drawn.views = &plan == &results.plans[0] ? draw_pictures(*plan.inputs, *results.model,
                                                               plan.results, results.calibration())
                                               : draw_pictures(*plan.inputs, plan.results.maps);
    });
}

void add_comparison(Delivery &delivery, const ComparisonResults &results)
{
  delivery.with_figures([&] {
    print_comparison(results.plans);
    delivery.summary.add(results.plans[0].results, results.inputs->settings.sampling);
    delivery.summary.add(results.plans);
  });
  delivery.write("comparison.csv", [&] { return comparison_csv(results.plans); });
}
} // namespace

void SolutionSeries::add(const OutputFolder &folder, const StudyInputs &inputs, double time,
                         const NodalState &state)
{
  if (!writer)
    writer.emplace(inputs.discretization->part().mesh, folder.path, inputs.groups().group);
  if (!files.empty() && time <= files.back().first) // The solve has started again.
    files.clear();
  std::vector<NamedField> fields = {{"u", &state.u}};
  for (std::size_t s = 0; s < state.species.size(); ++s)
    if (const std::string &name = inputs.model->equations->species[s]; name != "u")
      fields.push_back({name, &state.species[s]});
  files.emplace_back(time, writer->write(format("solution-{:04}", files.size()), fields));
}

Summary deliver(const CheckResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.draw(*results.inputs, nullptr, [&](ReportedPlan &plan) {
    plan.views = draw_overview(*results.inputs);
    plan.images = draw_images(*results.inputs, plan.views);
  });
  return delivery.conclude();
}

Summary deliver(const ExpansionResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.write("spectrum.csv", [&] { return spectrum_csv(results.model->fields); });
  if (folder)
    write_modes(*folder, *results.inputs, results.model->fields);
  return delivery.conclude();
}

Summary deliver(const CalibrationResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.write("scans.csv", [&] { return scans_csv(results.calibration()->assessment); });
  delivery.draw(*results.inputs, nullptr, [&](ReportedPlan &plan) {
    plan.views = draw_pictures(*results.inputs, *results.calibration());
  });
  return delivery.conclude();
}

Summary deliver(const SolveResults &results, const SolutionSeries &series,
                const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.with_figures([&] {
    print_single_solve(*results.model, results.solve);
    delivery.summary.add(results.solve);
    if (results.gradient) {
      print_gradient(results.model->fields, *results.gradient);
      delivery.summary.add(*results.gradient);
    }
  });
  delivery.write("solution.pvd", [&] { return series.index(); });
  delivery.write("quantities.csv", [&] { return quantities_csv(results.solve.table); });
  if (!results.solve.table.species.empty())
    delivery.write("species.csv", [&] { return species_csv(results.solve.table); });
  if (folder && results.gradient)
    write_maps(*folder, *results.inputs, *results.gradient);
  return delivery.conclude();
}

Summary deliver(const RunResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  const Forecast &forecast = results.forecast;
  const SamplingSettings &sampling = results.inputs->settings.sampling;
  delivery.with_figures([&] {
    print_run(results);
    delivery.summary.add(forecast, sampling);
    if (folder)
      write_samples_csv(folder->file("samples.csv"), forecast.table, sampling.shifts);
  });
  delivery.write("convergence.csv", [&] { return convergence_csv(forecast); });
  delivery.write("forecast.csv", [&] { return forecast_csv(forecast); });
  if (results.posterior)
    delivery.write("scans.csv", [&] { return scans_csv(results.calibration()->assessment); });
  if (folder)
    write_maps(*folder, *results.inputs, forecast.maps);
  draw_run(delivery, results);
  return delivery.conclude();
}

Summary deliver(const TargetResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.with_figures([&] {
    print_target(results);
    delivery.summary.add(results);
    if (folder)
      write_maps(*folder, *results.drawing);
  });
  if (results.posterior)
    delivery.write("scans.csv", [&] { return scans_csv(results.calibration()->assessment); });
  delivery.draw(*results.inputs, nullptr,
                [&](ReportedPlan &plan) { plan.views = draw_pictures(results); });
  return delivery.conclude();
}

Summary deliver(const BudgetResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.with_figures([&] {
    print_budget(results.forecast, results.budget);
    delivery.summary.add(results.forecast, results.inputs->settings.sampling);
    delivery.summary.add(results.budget);
  });
  delivery.write("budget.csv", [&] { return budget_csv(results.budget); });
  delivery.write("truncation.csv", [&] { return truncation_csv(results.budget); });
  draw_run(delivery, results);
  return delivery.conclude();
}

Summary deliver(const SensitivityResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.with_figures([&] {
    print_sensitivity(results.sensitivity);
    delivery.summary.add(results.forecast, results.inputs->settings.sampling);
    delivery.summary.add(results.sensitivity);
  });
  delivery.write("sensitivity.csv", [&] { return sensitivity_csv(results.sensitivity); });
  if (folder)
    write_maps(*folder, *results.inputs, results.gradient);
  draw_run(delivery, results, name_maps(results.gradient));
  return delivery.conclude();
}

Summary deliver(const ComparisonResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  add_comparison(delivery, results);
  draw_plans(delivery, results);
  return delivery.conclude();
}

Summary deliver(const SelectionResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  delivery.with_figures([&] {
    print_selection(results);
    delivery.summary.add(results.forecast, results.inputs->settings.sampling);
    delivery.summary.add(results.models);
  });
  delivery.write("models.csv", [&] { return models_csv(results.models); });
  delivery.write("forecast.csv", [&] { return forecast_csv(results.forecast); });
  if (folder)
    write_maps(*folder, *results.inputs, results.forecast.maps);
  delivery.draw(*results.inputs, &results.forecast, [&](ReportedPlan &plan) {
    plan.views = draw_pictures(*results.inputs, results.forecast.maps);
  });
  for (const CandidateModel &model : results.models)
    delivery.draw(*model.inputs, nullptr, [](ReportedPlan &) {});
  return delivery.conclude();
}

Summary deliver(const OptimizationResults &results, const OutputFolder *folder)
{
  Delivery delivery(results, folder);
  if (folder)
    write_plan(*folder, *results.space, results.found, *results.plans[1].inputs);
  add_comparison(delivery, results);
  delivery.with_figures([&] {
    const std::string verdict = describe_gain(*results.space, results.plans);
    print_optimization(results, verdict);
    delivery.summary.add(results.found, verdict);
    delivery.summary.add(results.dose_volumes);
  });
  delivery.write("dvh.csv", [&] { return dose_volume_csv(results.dose_volumes); });
  draw_plans(delivery, results);
  return delivery.conclude();
}
} // namespace oncoqmc
