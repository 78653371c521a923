#include <oncoqmc/analysis/calibration.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/pilot.h>
#include <oncoqmc/setup/identity.h>
#include <oncoqmc/setup/levels.h>
#include <oncoqmc/setup/tolerance.h>

#include <algorithm>
#include <filesystem>
#include <tuple>

namespace oncoqmc {
namespace {
/// The files in which a study keeps its fit: one in its own folder, and one in the cache that all
/// studies share. Methods are collective over the world.
class FitFiles {
public:
  FitFiles(const StudyInputs &inputs, const FitPlace &place)
      : world(inputs.groups().world), key(to_text(identify_fit(inputs))), own(place.file("fit")),
        cached(inputs.settings.prior.kl.cache_file(key, "fit"))
  {
  }

  /// The one that has got furthest; a fresh fit if there is none.
  Fit load() const
  {
    Fit best;
    on_first_rank(world, [&] {
      std::string source;
      for (const std::string &file : {own, cached}) {
        const std::optional<Fit> fit = read_fit(file, key);
        if (fit && std::tie(fit->stage, fit->iterations) > std::tie(best.stage, best.iterations)) {
          best = *fit;
          source = file;
        }
      }
      // Only the study that has begun to sample from such a proposal must keep it.
      if (source == cached && best.may_lack_defence())
        best.stage = Fit::Stage::at_mode;
      if (!source.empty())
        logging::info(format("Calibration: {} the fit in {}",
                             best.stage == Fit::Stage::complete ? "reusing" : "going on with",
                             source));
    });
    share(best);
    return best;
  }

  void save(const Fit &fit) const
  {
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
  }

private:
  void share(Fit &fit) const
  {
    const auto share_numbers = [&](auto &...values) {
      (broadcast_bytes(&values, sizeof values, 0, world), ...);
    };
    share_numbers(fit.stage, fit.noise, fit.cost, fit.iterations, fit.has_converged, fit.trial);
    for (Vector *vector : {&fit.mode, &fit.proposal, &fit.hessian.values})
      broadcast(*vector, 0, world);
    fit.hessian.vectors.resize(fit.hessian.values.size());
    for (Vector &vector : fit.hessian.vectors)
      broadcast(vector, 0, world);
  }

  MPI_Comm world;
  std::string key, own, cached;
};

/// A key cannot know that a release has come to read a file in another way. So a stored fit must
/// also give its stored cost again.
bool has_its_cost(const Fit &fit, InverseProblem &problem)
{
  const double cost = problem.evaluate({fit.mode}, fit.noise, false)[0].cost;
  const double precision = std::max(1e-6, 100 * problem.model.solver.tolerance);
  return std::abs(cost - fit.cost) <= precision * (1 + std::abs(cost));
}

/// Null on a small mesh. What follows the last fitted scan must not decide how it steps.
std::unique_ptr<Level> make_coarse_level(StudyInputs inputs, const ForwardModel &model)
{
  StudySettings &settings = inputs.settings;
  settings.time.end_time = inputs.scans->last_fitted().time;
  settings.time.forecast_times = "0";
  return small_level(inputs, model.fields, model.solver.tolerance);
}

/// With about a second of one core, but with enough samples to show a tail. Where samples are
/// dear, the trial takes no more than the last pilot, which is short if it has left no doubt.
Trial try_proposal(const Fit &fit, const StudyInputs &inputs, InverseProblem &problem, Pilot pilot)
{
  constexpr std::uint64_t usual = 256, most = 4096;
  const std::uint64_t affordable =
      problem.model.pack_size() > 1 ? affordable_samples(inputs, problem.scenario) : usual;
  std::uint64_t n_samples = affordable < usual && !pilot.draws.empty() ? pilot.draws.size() : usual;
  while (n_samples < most && 2 * n_samples <= affordable)
    n_samples *= 2;

  logging::info("Calibration: trying the fit's Gaussian");
  return Trial::run(problem, Proposal(problem.model.fields.laws, fit.proposal), std::move(pilot),
                    n_samples);
}

void complete(Fit &fit, const StudyInputs &inputs, InverseProblem &problem, const FitFiles &files)
{
  const std::unique_ptr<Level> level = make_coarse_level(inputs, problem.model);
  std::optional<InverseProblem> coarse;
  if (level)
    coarse.emplace(level->model, level->inputs.scenario, *level->inputs.scans);
  find_mode(fit, problem, coarse ? &*coarse : nullptr, [&](const Fit &now) { files.save(now); });
  Pilot pilot = find_proposal(fit, problem, coarse ? *coarse : problem);
  fit.trial = try_proposal(fit, inputs, problem, std::move(pilot));
  fit.stage = Fit::Stage::complete;
}
} // namespace

std::uint64_t affordable_samples(const StudyInputs &inputs, const Scenario &scenario)
{
  // The default settings count, so that the Tolerance does not change which samples are taken.
  constexpr double cost_of_a_second = 1e9;
  const double cost = cost_of_a_solve(*inputs.discretization, scenario, SolverSettings());
  return static_cast<std::uint64_t>(cost_of_a_second / cost);
}

Scenario scenario_through_scans(const StudyInputs &inputs)
{
  TimeSettings time = inputs.settings.time;
  time.end_time = std::max(time.end_time, inputs.scans->list.back().time);
  return inputs.scenario.with_time_settings(time).with_output_times(
      time.list_forecast_times(inputs.scenario.plan.start));
}

std::shared_ptr<const Calibration>
Calibration::obtain(const StudyInputs &inputs, const ForwardModel &of_study, const FitPlace &place)
{
  const Stopwatch stopwatch;
  ForwardModel model = of_study.with_solver(solver_for_fit(inputs));
  const FitFiles files(inputs, place);
  const Scenario scenario = scenario_through_scans(inputs);
  InverseProblem problem(model, scenario, *inputs.scans);

  Fit fit = files.load();
  if (fit.stage >= Fit::Stage::at_mode && !has_its_cost(fit, problem)) {
    logging::info("Calibration: that fit does not belong to these scans, so it is made anew");
    fit = {};
  }
  // Saved with a trial, a proposal without a defence would pass for one with, in the cache too.
  const bool may_be_saved = !fit.may_lack_defence();
  if (fit.stage != Fit::Stage::complete)
    complete(fit, inputs, problem, files);
  if (fit.trial.n_samples == 0)
    fit.trial = try_proposal(fit, inputs, problem, Pilot{});
  if (may_be_saved)
    files.save(fit);

  Assessment assessment(model, scenario, *inputs.scans, fit, inputs.settings.threshold);
  return std::make_shared<const Calibration>(
      Calibration{std::move(fit), std::move(assessment), stopwatch.seconds()});
}
} // namespace oncoqmc
