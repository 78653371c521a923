#include <oncoqmc/base/log.h>
#include <oncoqmc/base/shared_reading.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/restart.h>
#include <oncoqmc/model/time_jumps.h>
#include <oncoqmc/setup/inputs.h>
#include <oncoqmc/setup/patient.h>
#include <oncoqmc/setup/sampling_method.h>
#include <oncoqmc/setup/tolerance.h>
#include <oncoqmc/solver/step_limit.h>

#include <algorithm>

namespace oncoqmc {
namespace {
void add_scans(Events &events, const Scans &scans, const StudySettings &settings,
               const Discretization &discretization)
{
  if (settings.prior.list_terms().empty())
    throw InputError("Scans/Files", "nothing is uncertain, so there is nothing to fit",
                     "Set a Spread, such as 0.5, for Diffusion and for Proliferation");
  for (const Scan &scan : scans.list)
    events.scan_times.push_back(scan.time);
  if (settings.scans.forecast_from != ScanSettings::Start::latest_scan)
    return;
  if (scans.last_fitted().time > 0)
    events.restart = restart_at_latest_scans(scans, discretization);
  else
    logging::warn("Scans/Forecast from is unused, since no scan after day 0 is fitted.");
}

ExplicitTerms explicit_terms_of(const Equations *equations)
{
  if (!equations)
    return ExplicitTerms::none;
  return depends_on(equations->diffusivities, symbol::is_species)
             ? ExplicitTerms::reactions_and_diffusivities
             : ExplicitTerms::reactions;
}

/// The forecast times, and the instant after each surgery, which tells what that leaves behind.
std::vector<Output> list_outputs(const TimeSettings &time, const Events &events)
{
  std::vector<Output> outputs;
  for (const double day : time.list_forecast_times(events.plan.start))
    outputs.push_back({day});
  for (const double surgery : events.surgery_times)
    if (const double after = surgery + time.after_an_instant();
        after + time.after_an_instant() < time.end_time)
      outputs.push_back({after, true});
  std::stable_sort(outputs.begin(), outputs.end(),
                   [](const Output &a, const Output &b) { return a.time < b.time; });
  return outputs;
}

/// If the mesh is the sphere.
void require_radial_symmetry(const StudySettings &settings)
{
  if (settings.mesh.sphere_radius == 0)
    return;
  constexpr const char *cause = "the mesh is a sphere, in which all depends on the radius alone";
  for (unsigned f = 0; f < n_fields; ++f)
    if (settings.prior.fields[f].n_terms() > 0)
      throw InputError(format("{}/Model", input_sections[f]), cause,
                       "Use deterministic with a Spread, or another mesh");
  if (!settings.anisotropy.files().empty())
    throw InputError("Diffusion/Tensor", cause, "Leave this empty, or use another mesh");
  if (!settings.images.reference.empty())
    throw InputError("Quantities of interest/Reference image", cause,
                     "Leave this empty, or use another mesh");
}

std::optional<ScanGrid> choose_scan(const StudySettings &settings, const ImageTransfer &images)
{
  if (!settings.images.reference.empty())
    return settings.images.read_grid(settings.images.reference);
  if (!images.first_grid && settings.mesh.is_from_image())
    return settings.images.read_grid(settings.mesh.first_file());
  return images.first_grid;
}

void require_scalable_tumor(const StudySettings &settings, const Events &events)
{
  const Equations *equations = settings.model.equations.get();
  const auto &visibility = settings.prior.visibility;
  const bool corrects_start = visibility.spread > 0 && visibility.scans.gives_start &&
                              !settings.model.initial_condition.is_grown();
  if (equations && (events.restart || corrects_start) && !equations->tumor_scales_with_species())
    throw InputError(
        "Equations/Tumor",
        format("{} corrects u by scaling its species, but this formula does not scale with them",
               events.restart ? "Scans/Forecast from = latest scan" : "Scans/Visibility"),
        "Make it a weighted sum of species, or do without that setting");
}

void check_chosen_quantities(const StudyInputs &inputs)
{
  const QuantityList quantities = inputs.quantities();
  quantities.index_of(inputs.settings.sampling.quantity, "Sampling/Quantity");
  constexpr const char *parameter = "Optimization/Quantity";
  const QuantityEntry &objective =
      quantities[quantities.index_of(inputs.settings.optimization.quantity, parameter)];
  if (!objective.quantity->can_be_minimised())
    throw InputError(parameter, format("{} is no smooth function of the state", objective.name),
                     "Choose total_cellularity, mean_cellularity or an integral without jumps");
}
} // namespace

StudyInputs StudyInputs::read(const StudySettings &settings, MPI_Comm world,
                              const StudyInputs *similar)
{
  require_radial_symmetry(settings); // Before a file for the sphere is blamed for anything else.
  return read(settings, similar && settings.has_discretization_of(similar->settings)
                            ? similar->discretization
                            : Discretization::build(settings.discretization(), world));
}

StudyInputs StudyInputs::read(const StudySettings &settings,
                              const std::shared_ptr<const Discretization> &discretization)
{
  require_radial_symmetry(settings);
  std::optional<StudyInputs> inputs;
  discretization->groups->run_in_step([&] {
    ImageTransfer images(discretization->part(), settings.images, discretization->groups->world);
    const Patient patient = Patient::read(settings, *discretization, images);
    StudySettings completed = settings;
    completed.prior.visibility.scans = patient.scan_days;
    completed.model.initial_condition.volumes = patient.initial_volumes;

    Events events{patient.plan};
    events.surgery_times = patient.surgery_times;
    events.explicit_terms = explicit_terms_of(settings.model.equations.get());
    if (const InitialConditionSettings &start = settings.model.initial_condition;
        start.is_grown()) {
      events.age = start.age;
      completed.prior.spreads[age_input] = start.age_spread;
      completed.prior.origin = patient.origin;
    }
    if (patient.scans)
      add_scans(events, *patient.scans, completed, *discretization);
    require_scalable_tumor(completed, events);
    settle_unset_tolerance(completed, discretization->is_large, patient.scans != nullptr);
    const double last_scan = patient.scans ? patient.scans->list.back().time : 0;
    events.jump_times = find_jumps(settings.model, settings.time,
                                   std::max(settings.time.end_time, last_scan), images.part);
    Scenario scenario(completed.time, events, list_outputs(completed.time, events));
    const PlanFigures figures(scenario, images.part.comm);
    std::optional<ScanGrid> scan;
    if (!settings.solver.is_of_cheap_level) // That writes no maps.
      read_collectively(images.readers, [&] { scan = choose_scan(completed, images); });
    inputs.emplace(StudyInputs{completed, discretization, patient.model, std::move(scenario),
                               patient.scans, figures, scan});
  });
  collectively(inputs->groups().world, [&] { check_chosen_quantities(*inputs); });
  inputs->check(inputs->scenario, inputs->settings.prior);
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

ForwardModel StudyInputs::make_forward_model(FieldBasis fields) const
{
  return {discretization, model, std::move(fields), solver_for_samples(*this)};
}

void StudyInputs::check(const Scenario &other_scenario, const PriorSettings &prior) const
{
  std::array<std::pair<double, double>, n_fields> ranges;
  collectively(groups().world, [&] {
    const std::vector<double> times = other_scenario.stage_times();
    ranges = {model->diffusion.range(times), model->proliferation.range(times)};
  });
  groups().run([&] {
    if (!model->equations) // Their speed depends on the state, and shows only in a solve.
      require_steps_for_nominal_growth(*discretization, model->proliferation, other_scenario);
    for (unsigned f = 0; f < n_fields; ++f)
      if (const FieldSettings &field = prior.fields[f]; field.n_terms() > 0)
        field.model()->check(discretization->domain(), field.terms, ranges[f].first);
  });
}
} // namespace oncoqmc
