#include <oncoqmc/analysis/calibration.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/setup/identity.h>
#include <oncoqmc/setup/levels.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
/// From this size on, a coarse mesh pays.
constexpr std::size_t large_mesh = 40'000;

/// The fit that has got furthest, on all ranks. Collective.
Fit load_fit(const std::vector<std::string> &files, const std::string &key, MPI_Comm world)
{
  Fit best;
  on_first_rank(world, [&] {
    for (const std::string &file : files)
      if (const auto fit = read_fit(file, key);
          fit && std::pair(fit->stage, fit->iterations) > std::pair(best.stage, best.iterations)) {
        best = *fit;
        logging::info(format("Calibration: {} the fit in {}",
                             best.stage == Fit::Stage::complete ? "reusing" : "going on with",
                             file));
      }
  });
  const auto share = [&](auto &...values) {
    (broadcast_bytes(&values, sizeof values, 0, world), ...);
  };
  share(best.stage, best.noise, best.cost, best.iterations, best.has_converged,
        best.effective_fraction);
  for (Vector *vector : {&best.mode, &best.proposal, &best.hessian.values})
    broadcast(*vector, 0, world);
  best.hessian.vectors.resize(best.hessian.values.size());
  for (Vector &vector : best.hessian.vectors)
    broadcast(vector, 0, world);
  return best;
}
} // namespace

Scenario scenario_through_scans(const StudyInputs &inputs)
{
  TimeSettings time = inputs.settings.time;
  time.end_time = std::max(time.end_time, inputs.scans->list.back().time);
  return inputs.scenario.with_time_settings(time).with_output_times(
      time.list_forecast_times(inputs.scenario.plan.start));
}

std::shared_ptr<const Calibration>
Calibration::obtain(const StudyInputs &inputs, ForwardModel &model, const std::string &folder)
{
  const Stopwatch stopwatch;
  MPI_Comm world = inputs.groups().world;
  const std::string key = to_text(identify_fit(inputs)),
                    cached = inputs.settings.prior.kl.cache_file(key, "fit");
  const std::string own = folder.empty() ? "" : folder + "/fit.bin";
  const auto save = [&](const Fit &fit) {
    on_first_rank(world, [&] {
      if (!own.empty())
        write_fit(own, key, fit);
      if (cached.empty())
        return;
      try {
        std::error_code ignored;
        std::filesystem::create_directories(std::filesystem::path(cached).parent_path(), ignored);
        write_fit(cached, key, fit);
      } catch (const Failure &) {
        logging::warn("The cache folder cannot be written to, so later studies will fit again.");
      }
    });
  };

  const Scenario scenario = scenario_through_scans(inputs);
  Fit fit = load_fit({own, cached}, key, world);
  if (fit.stage == Fit::Stage::complete)
    save(fit);
  else {
    InverseProblem problem(model, scenario, *inputs.scans);
    // What follows the last fitted scan must not decide how the coarse mesh steps.
    StudyInputs fitted = inputs;
    fitted.settings.time.end_time = inputs.scans->last_fitted().time;
    fitted.settings.time.forecast_times = "0";
    const auto level = small_level(fitted, model.fields, large_mesh, 1e-6);
    std::optional<InverseProblem> coarse;
    if (level)
      coarse.emplace(level->model, level->inputs.scenario, *level->inputs.scans);
    complete_fit(fit, problem, coarse ? &*coarse : nullptr, save);
  }
  Assessment assessment(model, scenario, *inputs.scans, fit, inputs.settings.threshold);
  return std::make_shared<const Calibration>(
      Calibration{std::move(fit), std::move(assessment), stopwatch.seconds()});
}
} // namespace oncoqmc
