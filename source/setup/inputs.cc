#include <oncoqmc/base/text.h>
#include <oncoqmc/setup/inputs.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>

namespace oncoqmc {
namespace {
bool have_same_discretization(const StudySettings &first, const StudySettings &second)
{
  const auto a = first.list(), b = second.list();
  return first.mesh.coarsened_to == second.mesh.coarsened_to &&
         std::equal(a.begin(), a.end(), b.begin(),
                    [](const Parameter &one, const Parameter &other) {
                      const std::string &path = one.path;
                      const bool matters =
                          starts_with(path, "Mesh/") || starts_with(path, "Solver/") ||
                          path == "Images/Placement" || ends_with(path, "/Tissue factors") ||
                          starts_with(path, "Diffusion/Tensor") || path == "Diffusion/Anisotropy" ||
                          ends_with(path, "/Reference image");
                      return !matters || path == "Solver/Tolerance" || one.value == other.value;
                    });
}

void add_scans(Events &events, const Scans &scans, const StudySettings &settings)
{
  if (settings.prior.list_terms().empty())
    throw InputError("Scans/Files", "nothing is uncertain, so there is nothing to fit",
                     "Set a Spread, such as 0.5, for Diffusion and for Proliferation");
  for (const Scan &scan : scans.list)
    events.scan_times.push_back(scan.time);
  if (const Scan &last = scans.last_fitted();
      settings.scans.forecast_from == ScanSettings::Start::latest_scan)
    events.restart = {last.time, last.density(scans.levels).map([](double u) {
                        return std::clamp(u, 0.0, 1.0);
                      })};
}

std::optional<ScanGrid> choose_scan(const StudySettings &settings, const ImageTransfer &images)
{
  if (!settings.images.reference.empty())
    return read_scan_grid(settings.images.reference, settings.images.placement);
  if (!images.first_grid && !settings.mesh.file.empty() && is_image_file(settings.mesh.file))
    return read_scan_grid(settings.mesh.file, settings.images.placement);
  return images.first_grid;
}
} // namespace

StudyInputs StudyInputs::read(const StudySettings &settings, MPI_Comm world,
                              const StudyInputs *similar)
{
  return read(settings, similar && have_same_discretization(settings, similar->settings)
                            ? similar->discretization
                            : Discretization::build(settings.discretization(), world));
}

StudyInputs StudyInputs::read(const StudySettings &settings,
                              const std::shared_ptr<const Discretization> &discretization)
{
  std::optional<StudyInputs> inputs;
  discretization->groups->run([&] {
    ImageTransfer images(discretization->part(), settings.images);
    const auto model =
        std::make_shared<const Model>(settings.model, discretization->figures, images);
    Events events{read_plan(settings.treatment, model->initial_condition.values, images)};
    const auto scans =
        settings.scans.files.empty()
            ? nullptr
            : std::make_shared<const Scans>(settings.scans, events.plan.start, images);
    if (scans)
      add_scans(events, *scans, settings);
    const std::vector<double> times = settings.time.list_forecast_times(events.plan.start);
    Scenario scenario(settings.time, events, times);
    const PlanFigures figures(scenario, images.part.comm);
    inputs.emplace(StudyInputs{settings, discretization, model, std::move(scenario), scans, figures,
                               choose_scan(settings, images)});
  });
  inputs->check(inputs->scenario, settings.prior);
  return std::move(*inputs);
}

void StudyInputs::check_sampling(unsigned copies) const
{
  if (scans && scans->last_fitted().time > settings.time.end_time + settings.time.tolerance())
    throw InputError(
        "Time/End time",
        format("the forecast would end before the scan of day {:g}", scans->last_fitted().time),
        "Set a later End time");
  check_points(settings.sampling, copies * settings.prior.list_terms().size(), groups().world);
}

void StudyInputs::check(const Scenario &other_scenario, const PriorSettings &prior) const
{
  const TimeGrid &grid = other_scenario.grid;
  std::array<std::pair<double, double>, n_fields> ranges;
  collectively(groups().world, [&] {
    const std::vector<double> times = other_scenario.stage_times();
    ranges = {model->diffusion.range(times), model->proliferation.range(times)};
    const double growth = ranges[proliferation_input].second;
    const bool is_known = prior.fields[proliferation_input].n_terms() == 0 &&
                          prior.spreads[proliferation_input] == 0 &&
                          settings.model.proliferation.tissue_factors.empty() &&
                          !model->proliferation.depends_on_time();
    for (std::size_t n = 0; is_known && n < grid.n_steps(); ++n)
      if (growth * (grid.times[n + 1] - grid.times[n]) >= 1)
        throw InputError(
            "Time/Time step",
            format("Time step * proliferation must be below 1, but in every sample the "
                   "proliferation reaches {:.4g}/day",
                   growth),
            format("Time step = {} works", step_for_growth(growth)));
  });
  groups().run([&] {
    for (unsigned f = 0; f < n_fields; ++f)
      if (const FieldSettings &field = prior.fields[f]; field.n_terms() > 0)
        field.model()->check(discretization->domain(), field.terms, ranges[f].first);
  });
}
} // namespace oncoqmc
