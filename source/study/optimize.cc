#include <oncoqmc/planning/plan_inputs.h>
#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

namespace oncoqmc {
OptimizationResults optimize_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    const auto inputs = read_for_sampling(settings, context.world);
    std::shared_ptr<const PlanSpace> space;
    inputs->groups().run_in_step([&] { space = std::make_shared<const PlanSpace>(*inputs); });

    std::optional<SearchLog> log;
    OpeningRequest request = {"optimize", "plan0"};
    request.room = 2;
    request.check_more = [&](const CheckpointFolder &folder) { log.emplace(folder, *inputs); };
    Opening opening(request, {inputs}, context.storage, setup);
    const Forecaster given = opening.make_forecaster();
    OptimizedPlan found = optimize_plan(*space, given, *log);

    // On the samples that it was fitted to, the new plan would look better than it is.
    logging::info("Optimization: both plans on fresh samples");
    const auto proposed = std::make_shared<const StudyInputs>(inputs_with_plan(*space, found));
    PlanComparison comparison(inputs, given, opening.checkpoints);
    check_forecast(comparison.first_forecast(), *inputs);
    Checkpoints of_proposed(opening.folder, checkpoint_series(found), *proposed);
    comparison.add(proposed, of_proposed);
    OptimizationResults results = {
        {opening.results, comparison.take_plans()}, space, std::move(found), {}};
    inputs->groups().run_on_first([&] {
      results.dose_volumes = {*space, {inputs.get(), proposed.get()}};
    });
    return results;
  });
}
} // namespace oncoqmc
