#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

namespace oncoqmc {
RunResults run_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    Opening opening({"run", ""}, {read_for_sampling(settings, context.world)}, context.storage,
                    setup);
    Forecast forecast = opening.make_forecaster().run(&opening.checkpoints);
    check_forecast(forecast, opening.inputs);
    return RunResults{opening.results, std::move(forecast)};
  });
}
} // namespace oncoqmc
