#pragma once

#include <oncoqmc/analysis/comparison.h>
#include <oncoqmc/output/maps.h>
#include <oncoqmc/planning/search.h>

namespace oncoqmc {
/// Writes schedule.csv, and plan.prm, which is the study with that and the maps below in place of
/// the given plan. `proposed` is that study. Collective over the world.
void write_plan(const OutputFolder &folder, const PlanSpace &space, const OptimizedPlan &found,
                const StudyInputs &proposed);

/// Shows the plan's dose over the whole course, and then any free map that its file names.
void for_each_dose_map(const PlanSpace &space, const OptimizedPlan &found,
                       const StudyInputs &proposed,
                       const std::function<void(const VoxelMap &)> &visit);

/// A sentence or two on what the new plan gains. On the first rank.
std::string describe_gain(const PlanSpace &space, const std::vector<Plan> &plans);
} // namespace oncoqmc
