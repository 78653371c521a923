#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/sphere.h>
#include <oncoqmc/output/plan_files.h>
#include <oncoqmc/planning/plan_inputs.h>
#include <oncoqmc/planning/plan_places.h>
#include <oncoqmc/setup/tolerance.h>

namespace oncoqmc {
namespace {
std::string schedule_csv(const TreatmentPlan &plan)
{
  std::string text = "day,therapy,dose\n";
  for (const Dose &dose : plan.radiotherapy)
    text += format("{},radiotherapy,{}\n", dose.time, dose.amount);
  for (const Dose &dose : plan.chemotherapy)
    text += format("{},chemotherapy,{}\n", dose.time, dose.amount);
  return text;
}

/// The given parameters, but for those that the new plan changes. Its files lie beside plan.prm.
StudySettings settings_with_files(const PlanSpace &space, const OptimizedPlan &found,
                                  const StudyInputs &proposed)
{
  StudySettings changed = space.inputs.settings;
  changed.treatment = proposed.settings.treatment;
  changed.treatment.schedule_file = "schedule.csv";
  if (found.has_free_map)
    changed.treatment.later_map = "dose-map.nii.gz";
  const std::vector<Parameter> before = space.inputs.settings.list(), after = changed.list();
  for (std::size_t i = 0; i < after.size(); ++i)
    if (after[i].value != before[i].value)
      changed.parameters[i].value = after[i].value;
  return changed;
}

Vector course_dose_on(const VoxelGrid &grid, const StudySettings &settings)
{
  Vector doses;
  doses.reserve(grid.size());
  visit_plan_on(grid, settings, [&](const std::vector<Point> &centres, const TreatmentPlan &plan) {
    for (const double dose : plan.course_dose().list(centres.size()))
      doses.push_back(round_down_to_float(dose));
  });
  return doses;
}

/// A segmentation is often cropped to its tumour, and a planning system takes the dose beyond an
/// image as 0. Collective over the mesh's parts.
void warn_of_dose_beyond(const VoxelGrid &grid, const StudyInputs &proposed)
{
  constexpr double notable_share = 0.05;
  const MeshPart &part = proposed.discretization->part();
  const NodalValues doses = proposed.scenario.plan.course_dose();
  const Affine to_indices = grid.to_world.inverse();
  double of_all = 0, beyond = 0;
  for (const Cell &cell : part.mesh.cells) {
    double integral = 0;
    for (const Index vertex : cell)
      integral += doses[vertex] * part.mesh.signed_measure(cell) / cell.size();
    of_all += integral;
    if (!grid.contains(to_indices(part.mesh.to_world(part.mesh.centre(cell)))))
      beyond += integral;
  }
  of_all = reduce(of_all, MPI_SUM, part.comm);
  beyond = reduce(beyond, MPI_SUM, part.comm);
  if (beyond > notable_share * of_all)
    logging::warn(
        format("dose.nii.gz leaves out {:.0f}% of the dose to the mesh, since its grid is "
               "that of a smaller image. Name a scan of the whole head as the Quantities "
               "of interest/Reference image.",
               100 * beyond / of_all));
}
} // namespace

void write_plan(const OutputFolder &folder, const PlanSpace &space, const OptimizedPlan &found,
                const StudyInputs &proposed)
{
  folder.write_parameters(settings_with_files(space, found, proposed), "plan");
  folder.write("schedule.csv", [&] { return schedule_csv(found.plan); });
  if (!is_sphere(proposed.discretization->figures))
    proposed.groups().run_on_first([&] { warn_of_dose_beyond(space.dose_grid.grid, proposed); });
}

void for_each_dose_map(const PlanSpace &space, const OptimizedPlan &found,
                       const StudyInputs &proposed,
                       const std::function<void(const VoxelMap &)> &visit)
{
  if (is_sphere(proposed.discretization->figures))
    return;
  const ScanGrid &scan = space.dose_grid;
  visit({"dose", scan, course_dose_on(scan.grid, proposed.settings)});
  if (found.has_free_map)
    visit({"dose-map",
           {space.maps.grid, {}},
           proposed.settings.treatment.later_map_in_memory->values});
}

std::string describe_gain(const PlanSpace &space, const std::vector<Plan> &plans)
{
  const QuantityList &quantities = plans[0].results.table.quantities;
  const std::size_t q = quantities.index_of(space.settings.quantity);
  const PairedDifference &change = plans[1].difference[q];
  const bool is_worst = space.settings.risk == OptimizationSettings::Risk::worst;
  const auto risk = [&](const Plan &plan) {
    return is_worst ? plan.results.quantities[q].worst_mean.value
                    : plan.results.quantities[q].at_end().mean.value;
  };
  const Estimate &gain = is_worst ? change.worst_mean : change.mean;
  const double half_width = is_worst ? change.worst_half_width : change.half_width;
  const std::string figures =
      format("the {} of the {} goes from {:.5g} to {:.5g}, a change of {:.5g} (95% interval {:.5g} "
             "to {:.5g}), and {:.0f}% of the outcomes are better",
             is_worst ? "mean of the worst 5%" : "mean",
             quantities[q].is_integral ? "integral " + quantities[q].name
                                       : lower_case(quantities[q].titles[0]),
             risk(plans[0]), risk(plans[1]), gain.value, gain.value - half_width,
             gain.value + half_width, 100 * change.probability_less.value);
  const double noise = solver_drift(solver_for_samples(space.inputs).tolerance,
                                    space.inputs.scenario.grid.n_steps()) *
                       risk(plans[0]);
  if (gain.value + half_width < -noise)
    return format("With the new plan, {}.", figures);
  if (gain.value - half_width > noise)
    return format("The new plan is worse than the given one, which the limits rule out: {}.",
                  figures);
  if (gain.value + half_width < 0)
    return format("The gain of the new plan is not significant beside the solver's tolerance: {}.",
                  figures);
  return format("The gain of the new plan is not significant: {}.", figures);
}
} // namespace oncoqmc
