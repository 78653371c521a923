#include <oncoqmc/study/opening.h>

namespace oncoqmc {
namespace {
double tolerance_to_advise_for(double requested, const SamplingSettings &sampling)
{
  if (requested > 0)
    return requested;
  return sampling.relative_tolerance > 0 ? sampling.relative_tolerance : 1e-3;
}
} // namespace

BudgetResults budget_study(const StudySettings &settings, double tolerance,
                           const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    const auto inputs = read_for_sampling(settings, context.world);
    std::optional<BudgetVariants> variants;
    OpeningRequest request = {"budget", "pilot"};
    request.most_points = most_pilot_points;
    request.check_more = [&](const CheckpointFolder &) { variants.emplace(*inputs); };
    Opening opening(request, {inputs}, context.storage, setup);
    const Forecaster forecaster = opening.make_forecaster("budget");

    logging::info("Budget: solving with the given settings");
    Forecast pilot = forecaster.run_on_one_level(opening.checkpoints);
    Budget budget = estimate_budget(forecaster, *variants, pilot, opening.folder,
                                    tolerance_to_advise_for(tolerance, settings.sampling));
    return BudgetResults{{opening.results, std::move(pilot)}, std::move(budget)};
  });
}
} // namespace oncoqmc
