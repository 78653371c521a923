#include <oncoqmc/setup/sampling_method.h>
#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

#include <algorithm>
#include <deque>

namespace oncoqmc {
namespace {
/// A model that is ready to be fitted.
struct Entrant {
  std::shared_ptr<const StudyInputs> inputs;
  std::string name = {}, series = {};
  std::optional<Checkpoints> checkpoints = {};
  std::shared_ptr<ForwardModel> model = {};
  std::optional<PointSet> points = {};
};

/// Runs `work` for one model. Its errors and warnings then say whose they are.
void on_behalf_of(const StudySettings &settings, const std::string &name,
                  const std::function<void()> &work)
{
  const logging::Prefix prefix(name + ": ");
  try {
    settings.with_origins(work);
  } catch (const Failure &failure) {
    throw Failure(format("{}: {}", name, failure.what()));
  }
}

/// The file's name; with its place in the list if another has the same.
std::string name_of(std::size_t model, const std::vector<StudySettings> &models)
{
  const std::string name = models[model].name();
  const auto has_name = [&](const StudySettings &other) { return other.name() == name; };
  return std::count_if(models.begin(), models.end(), has_name) > 1
             ? format("{} ({})", name, model + 1)
             : name;
}

/// Under implicit Euler, the built-in equation grows too fast, and a typed one too slowly.
void warn_of_unlike_schemes(const std::vector<std::shared_ptr<const StudyInputs>> &models)
{
  const auto is_typed = [](const auto &inputs) { return inputs->model->equations != nullptr; };
  const auto has_first_order = [](const auto &inputs) {
    return inputs->scenario.grid.scheme != Scheme::second_order;
  };
  if (std::any_of(models.begin(), models.end(), is_typed) &&
      !std::all_of(models.begin(), models.end(), is_typed) &&
      std::any_of(models.begin(), models.end(), has_first_order))
    logging::warn(
        "Under implicit euler, the time steps of the built-in equation and of typed ones "
        "err in opposite directions, which may decide the choice. Set Time/Scheme = second order.");
}

class Selection {
public:
  /// As in an Opening, all that can be refused is refused before the storage is opened.
  Selection(const std::vector<StudySettings> &models, const StudyContext &context)
  {
    std::vector<std::shared_ptr<const StudyInputs>> all;
    for (std::size_t m = 0; m < models.size(); ++m)
      on_behalf_of(models[m], name_of(m, models), [&] {
        for (const std::string &warning : m > 0 ? models[m].warnings : std::vector<std::string>())
          logging::warn(warning);
        all.push_back(std::make_shared<const StudyInputs>(
            StudyInputs::read(models[m], context.world, m > 0 ? all[0].get() : nullptr)));
        require_comparable(*all[0], *all[m]);
        all[m]->check_sampling();
        entrants.push_back({all[m], name_of(m, models), format("model{}", m)});
      });

    folder = context.storage.claim(all);
    announce_inputs(*all[0]);
    warn_of_unlike_schemes(all);
    double room = 0;
    for_each_entrant([&](Entrant &entrant) { room += prepare(entrant); });
    context.storage.open(room);
  }

  SelectionResults run(double setup_seconds)
  {
    std::vector<CandidateModel> candidates;
    std::deque<Forecaster> forecasters;
    for_each_entrant([&](Entrant &entrant) {
      const StudyInputs &inputs = *entrant.inputs;
      logging::info(format("Model {}: {}", entrant.name, inputs.settings.file));
      announce_sampling(*entrant.points, *entrant.model);
      announce_resumption(*entrant.checkpoints);
      const Forecaster &forecaster = forecasters.emplace_back(
          inputs, *entrant.model, *entrant.points, &*entrant.checkpoints, "", "-" + entrant.series);
      announce_posterior(*forecaster.posterior, inputs);
      candidates.push_back({entrant.name, entrant.inputs, entrant.model, forecaster.posterior,
                            forecaster.run(&*entrant.checkpoints)});
      candidates.back().origin = forecaster.estimate_origin(candidates.back().forecast);
      check_forecast(candidates.back().forecast, inputs);
      entrant.model->release_workspace();
    });

    on_first_rank(entrants[0].inputs->groups().world, [&] { weigh_by_evidence(candidates); });
    Forecast average = average_forecasts(candidates, forecasters[0].sequence());
    const CommonResults common = {"select", entrants[0].inputs, entrants[0].model, setup_seconds};
    return {{common, std::move(average)}, std::move(candidates)};
  }

private:
  void for_each_entrant(const std::function<void(Entrant &)> &work)
  {
    for (Entrant &entrant : entrants)
      on_behalf_of(entrant.inputs->settings, entrant.name, [&] { work(entrant); });
  }

  /// Returns the bytes that its files will take.
  double prepare(Entrant &entrant) const
  {
    const StudyInputs &inputs = *entrant.inputs;
    const SamplingSettings &sampling = inputs.settings.sampling;
    Checkpoints &checkpoints = entrant.checkpoints.emplace(folder, entrant.series, inputs);
    checkpoints.require_at_most(sampling.points * sampling.shifts);
    entrant.model = std::make_shared<ForwardModel>(inputs.make_forward_model());
    checkpoints.use_points(
        entrant.points.emplace(make_points(sampling, *entrant.model, inputs.scenario)));
    return checkpoints.room_for(sampling);
  }

  std::deque<Entrant> entrants;
  CheckpointFolder folder = {"", false};
};
} // namespace

SelectionResults select_study(const std::vector<StudySettings> &models, const StudyContext &context)
{
  return conduct(models.at(0), [&] {
    const Stopwatch setup;
    Selection selection(models, context);
    return selection.run(setup.seconds());
  });
}
} // namespace oncoqmc
