#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/nifti_writer.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/output/plan_files.h>
#include <oncoqmc/planning/plan_inputs.h>

#include <algorithm>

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
StudySettings settings_with_files(const PlanSpace &space, const OptimizedPlan &found)
{
  StudySettings changed = space.inputs.settings;
  changed.treatment = treatment_with_plan(space, found);
  changed.treatment.schedule_file = "schedule.csv";
  if (found.has_free_map)
    changed.treatment.later_map = "dose-map.nii.gz";
  const std::vector<Parameter> before = space.inputs.settings.list(), after = changed.list();
  for (std::size_t i = 0; i < after.size(); ++i)
    if (after[i].value != before[i].value)
      changed.parameters[i].value = after[i].value;
  return changed;
}
} // namespace

void write_plan(const OutputFolder &folder, const PlanSpace &space, const OptimizedPlan &found)
{
  const StudyInputs &inputs = space.inputs;
  folder.write_parameters(settings_with_files(space, found), "plan");
  folder.write("schedule.csv", [&] { return schedule_csv(found.plan); });
  inputs.groups().run_on_first([&] {
    const MeshPart &part = inputs.discretization->part();
    const ScanGrid own_grid = {space.maps.grid, {}};
    const ScanGrid grid = inputs.scan.value_or(own_grid);
    const Vector nodal = found.plan.course_dose().list(part.mesh.vertices.size());
    Vector course = rasterize_all(part, grid.grid, {{"dose", &nodal}})[0];
    for (double &dose : course) // Outside the mesh, it is minus infinity so far.
      dose = round_down_to_float(std::max(dose, 0.0));
    on_first_rank(part.comm, [&] {
      write_nifti(folder.file("dose.nii.gz"), grid, course, "OncoQMC dose");
      if (found.has_free_map)
        write_nifti(folder.file("dose-map.nii.gz"), own_grid, map_image(space, found).values,
                    "OncoQMC dose-map");
    });
  });
}

std::string describe_gain(const PlanSpace &space, const std::vector<Plan> &plans)
{
  const std::size_t q = Quantities::index_of(space.settings.quantity);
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
             is_worst ? "mean of the worst 5%" : "mean", lower_case(Quantities::all()[q].titles[0]),
             risk(plans[0]), risk(plans[1]), gain.value, gain.value - half_width,
             gain.value + half_width, 100 * change.probability_less.value);
  const double noise = 100 * space.inputs.settings.solver.tolerance * risk(plans[0]);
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
