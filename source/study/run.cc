#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

namespace oncoqmc {
RunResults run_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    Opening opening({"run", ""}, {read_for_sampling(settings, context.world)}, context.storage,
                    setup);
    const Forecaster forecaster = opening.make_forecaster();
    Forecast forecast = forecaster.run(&opening.checkpoints);
    opening.results.origin_by_forecast = forecaster.estimate_origin(forecast);
    opening.results.samples = std::make_shared<WeightedSamples>(forecaster.samples_of(forecast));
    check_forecast(forecast, opening.inputs);
    return RunResults{opening.results, std::move(forecast)};
  });
}
} // namespace oncoqmc
