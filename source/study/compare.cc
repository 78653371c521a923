#include <oncoqmc/base/text.h>
#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

#include <algorithm>
#include <deque>

namespace oncoqmc {
namespace {
/// Checks all plans before any is run. They share the first one's mesh where they can.
std::vector<std::shared_ptr<const StudyInputs>> read_plans(std::vector<StudySettings> plans,
                                                           MPI_Comm world)
{
  std::vector<std::shared_ptr<const StudyInputs>> inputs;
  for (StudySettings &settings : plans)
    settings.with_origins([&] {
      // Else each plan would neglect another tail, and that would pass for a difference.
      settings.solver.follows_whole_tail = true;
      for (const std::string &warning : settings.warnings)
        logging::warn(warning);
      const StudyInputs *first = inputs.empty() ? nullptr : inputs.front().get();
      inputs.push_back(
          std::make_shared<const StudyInputs>(StudyInputs::read(settings, world, first)));
      require_same_samples(*inputs.front(), *inputs.back());
      inputs.back()->check_sampling();
    });
  return inputs;
}

void explain_progression(const std::vector<std::shared_ptr<const StudyInputs>> &plans)
{
  const auto last_dose = [](const StudyInputs &inputs) {
    const std::vector<Dose> &doses = inputs.scenario.plan.radiotherapy;
    return doses.empty() ? 0 : doses.back().time;
  };
  const auto ends_otherwise = [&](const auto &plan) {
    return last_dose(*plan) != last_dose(*plans[0]);
  };
  if (std::any_of(plans.begin(), plans.end(), ends_otherwise))
    logging::info("The plans' radiotherapy ends on different days, and no tumour counts as "
                  "progressing before that. So a later time_to_progression need not be a benefit.");
}
} // namespace

ComparisonResults compare_study(const std::vector<StudySettings> &plans,
                                const StudyContext &context)
{
  return conduct(plans.at(0), [&] {
    const Stopwatch setup;
    const auto inputs = read_plans(plans, context.world);
    logging::info("Plan 0: " + plans[0].file);

    std::deque<Checkpoints> of_others;
    OpeningRequest request = {"compare", "plan0"};
    request.room = static_cast<double>(plans.size()) / 2;
    request.check_more = [&](const CheckpointFolder &folder) {
      for (std::size_t i = 1; i < plans.size(); ++i)
        of_others.emplace_back(folder, format("plan{}", i), *inputs[i]);
    };
    Opening opening(request, inputs, context.storage, setup);
    const Forecaster first = opening.make_forecaster();

    PlanComparison comparison(inputs[0], first, opening.checkpoints);
    check_forecast(comparison.first_forecast(), opening.inputs);
    for (std::size_t i = 1; i < plans.size(); ++i)
      plans[i].with_origins([&] {
        logging::info(format("Plan {}: {}", i, plans[i].file));
        announce_inputs(*inputs[i]);
        announce_resumption(of_others[i - 1]);
        comparison.add(inputs[i], of_others[i - 1]);
      });
    explain_progression(inputs);
    return ComparisonResults{opening.results, comparison.take_plans()};
  });
}
} // namespace oncoqmc
