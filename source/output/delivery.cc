#include <oncoqmc/analysis/left_behind.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/delivery.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/plan_files.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>
#include <oncoqmc/output/terminal.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// The steps that the deliveries of all studies share.
class Delivery {
public:
  Delivery(const CommonResults &results, const Destination &to)
      : summary(results), results(results), folder(to.folder), arrays(to.arrays),
        world(results.inputs->groups().world)
  {
    if (const OriginEstimate *origin = results.origin())
      print_origin(*origin, *results.inputs);
    if (arrays)
      arrays->samples = results.samples;
  }

  /// Only the first rank has the figures to print and to add to the summary.
  void with_figures(const std::function<void()> &work) const { on_first_rank(world, work); }

  void write(const std::string &name, const std::function<std::string()> &content) const
  {
    if (folder)
      folder->write(name, content);
  }

  void add_maps(const MapSet &maps) const
  {
    if (folder)
      write_maps(*folder, *results.inputs, maps);
    if (arrays)
      arrays->keep(*results.inputs, maps);
  }

  void add_maps(const ResultArrays::ShowMaps &show_maps) const
  {
    if (folder)
      with_figures([&] { show_maps([&](const VoxelMap &map) { write_map(*folder, map); }); });
    if (arrays)
      arrays->keep(*results.inputs, show_maps);
  }

  void save_samples() const
  {
    if (folder && results.inputs->settings.sampling.saves_samples)
      with_figures([&] { write_y_csv(folder->file("y.csv"), *results.samples); });
  }

  /// What the scans say, by these samples of the posterior. Returns the maps for the report.
  std::vector<NamedField> add_inferences(const WeightedSamples &samples)
  {
    const StudyInputs &inputs = *results.inputs;
    write("scans.csv", [&] { return scans_csv(results.calibration()->assessment); });
    if (!folder && !arrays)
      return {};
    inputs.groups().run_on_first([&] {
      inferred = infer_fields(inputs, results.model->fields, *results.posterior, samples);
    });
    MapSet maps = maps_of(inferred, inputs);
    add_maps(maps);
    const auto is_quantile = [](const NamedField &field) {
      return ends_with(field.name, "_q05") || ends_with(field.name, "_q95");
    };
    std::vector<NamedField> &shown = maps.fields;
    shown.erase(std::remove_if(shown.begin(), shown.end(), is_quantile), shown.end());
    return shown;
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
  ResultArrays *arrays;
  MPI_Comm world;
  std::vector<ReportedPlan> drawn;
  InferredFields inferred;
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

/// The forecast's if they are more than those that predicted the scans. A variance cannot take the
/// negative weights of several levels.
const WeightedSamples &samples_for_fields(const RunResults &results)
{
  const WeightedSamples &of_predictions = *results.posterior->samples;
  return results.forecast.levels.empty() && results.samples->size() > of_predictions.size()
             ? *results.samples
             : of_predictions;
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
    writer.emplace(inputs.discretization->part(), folder.path);
  if (!files.empty() && time <= files.back().first) // The solve has started again.
    files.clear();
  std::vector<NamedField> fields = {{"u", &state.u}};
  for (std::size_t s = 0; s < state.species.size(); ++s)
    if (const std::string &name = inputs.model->equations->species[s]; name != "u")
      fields.push_back({name, &state.species[s]});
  files.emplace_back(time, writer->write(format("solution-{:04}", files.size()), fields));
}

Summary deliver(const CheckResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  delivery.draw(*results.inputs, nullptr, [&](ReportedPlan &plan) {
    plan.views = draw_overview(*results.inputs);
    plan.images = draw_images(*results.inputs, plan.views);
  });
  return delivery.conclude();
}

Summary deliver(const ExpansionResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  delivery.write("spectrum.csv", [&] { return spectrum_csv(results.model->fields); });
  if (to.folder)
    write_modes(*to.folder, *results.inputs, results.model->fields);
  return delivery.conclude();
}

Summary deliver(const CalibrationResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  delivery.save_samples();
  const std::vector<NamedField> inferred = delivery.add_inferences(*results.samples);
  delivery.draw(*results.inputs, nullptr, [&](ReportedPlan &plan) {
    plan.views = draw_pictures(*results.inputs, *results.calibration(), inferred);
  });
  return delivery.conclude();
}

Summary deliver(const SolveResults &results, const SolutionSeries &series, const Destination &to)
{
  Delivery delivery(results, to);
  delivery.with_figures([&] {
    print_single_solve(*results.model, results.solve);
    delivery.summary.add(results.solve);
    if (results.gradient) {
      print_gradient(results.model->fields, *results.gradient);
      delivery.summary.add(*results.gradient);
    }
    for (const SingleGradient &gradient : results.gradients_of_integrals) {
      print_gradient(results.model->fields, gradient);
      delivery.summary.add(gradient);
    }
  });
  delivery.write("solution.pvd", [&] { return series.index(); });
  delivery.write("quantities.csv", [&] { return quantities_csv(results.solve.table); });
  if (!results.solve.table.species.empty())
    delivery.write("species.csv", [&] { return species_csv(results.solve.table); });
  if (to.arrays)
    to.arrays->keep(*results.inputs,
                    MapSet{"", {{"u", &results.solve.last_u}}, results.inputs->final_remnant()});
  if (results.gradient)
    delivery.add_maps(maps_of(*results.gradient, *results.inputs));
  return delivery.conclude();
}

Summary deliver(const RunResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  const Forecast &forecast = results.forecast;
  const SamplingSettings &sampling = results.inputs->settings.sampling;
  delivery.with_figures([&] {
    print_run(results);
    delivery.summary.add(forecast, sampling);
    if (to.folder)
      write_samples_csv(to.folder->file("samples.csv"), forecast.table, sampling.shifts);
  });
  delivery.write("convergence.csv", [&] { return convergence_csv(forecast); });
  delivery.write("forecast.csv", [&] { return forecast_csv(forecast); });
  delivery.save_samples();
  delivery.add_maps(maps_of(forecast.maps, *results.inputs));
  draw_run(delivery, results,
           results.posterior ? delivery.add_inferences(samples_for_fields(results))
                             : std::vector<NamedField>());
  return delivery.conclude();
}

Summary deliver(const TargetResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  delivery.with_figures([&] {
    print_target(results);
    delivery.summary.add(results);
  });
  delivery.add_maps([&](const auto &visit) { for_each_map(*results.drawing, visit); });
  if (results.posterior)
    delivery.write("scans.csv", [&] { return scans_csv(results.calibration()->assessment); });
  delivery.draw(*results.inputs, nullptr,
                [&](ReportedPlan &plan) { plan.views = draw_pictures(results); });
  return delivery.conclude();
}

Summary deliver(const BudgetResults &results, const Destination &to)
{
  Delivery delivery(results, to);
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

Summary deliver(const SensitivityResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  delivery.with_figures([&] {
    print_sensitivity(results.sensitivity);
    delivery.summary.add(results.forecast, results.inputs->settings.sampling);
    delivery.summary.add(results.sensitivity);
  });
  delivery.write("sensitivity.csv", [&] { return sensitivity_csv(results.sensitivity); });
  const MapSet maps = maps_of(results.gradient, *results.inputs);
  delivery.add_maps(maps);
  draw_run(delivery, results, maps.fields);
  return delivery.conclude();
}

Summary deliver(const ComparisonResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  add_comparison(delivery, results);
  draw_plans(delivery, results);
  return delivery.conclude();
}

Summary deliver(const SelectionResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  delivery.with_figures([&] {
    print_selection(results);
    delivery.summary.add(results.forecast, results.inputs->settings.sampling);
    delivery.summary.add(results.models);
  });
  delivery.write("models.csv", [&] { return models_csv(results.models); });
  delivery.write("forecast.csv", [&] { return forecast_csv(results.forecast); });
  delivery.add_maps(maps_of(results.forecast.maps, *results.inputs));
  delivery.draw(*results.inputs, &results.forecast, [&](ReportedPlan &plan) {
    plan.views = draw_pictures(*results.inputs, results.forecast.maps);
  });
  for (const CandidateModel &model : results.models)
    delivery.draw(*model.inputs, nullptr, [](ReportedPlan &) {});
  return delivery.conclude();
}

Summary deliver(const OptimizationResults &results, const Destination &to)
{
  Delivery delivery(results, to);
  const StudyInputs &proposed = *results.plans[1].inputs;
  if (to.folder)
    write_plan(*to.folder, *results.space, results.found, proposed);
  delivery.add_maps([&](const auto &visit) {
    for_each_dose_map(*results.space, results.found, proposed, visit);
  });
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
