// The studies that solve at most a few samples: check, kl, calibrate and solve.

#include <oncoqmc/fields/field_model.h>
#include <oncoqmc/study/announcements.h>
#include <oncoqmc/study/opening.h>

#include <algorithm>

namespace oncoqmc {
namespace {
std::shared_ptr<const StudyInputs> read_inputs(const StudySettings &settings, MPI_Comm world)
{
  return std::make_shared<const StudyInputs>(StudyInputs::read(settings, world));
}

template <typename Predicate>
bool has_random_field(const PriorSettings &prior, const Predicate &holds_for_its_model)
{
  return std::any_of(prior.fields.begin(), prior.fields.end(), [&](const FieldSettings &field) {
    return field.n_terms() > 0 && holds_for_its_model(*field.model());
  });
}

/// The opening of these studies. One that makes a single solve names the `prior` of its fields.
struct ShortOpening {
  ShortOpening(const std::string &command, const std::shared_ptr<const StudyInputs> &inputs,
               Storage &storage, const Stopwatch &setup,
               const std::optional<PriorSettings> &prior = {})
      : results{command, inputs, nullptr}, folder(storage.claim({inputs}))
  {
    announce_inputs(*inputs);
    results.model = std::make_shared<ForwardModel>(
        prior ? inputs->make_model_for_single_solves(*prior) : inputs->make_forward_model());
    announce_spectra(results.model->fields);
    storage.open(0);
    results.setup_seconds = setup.seconds();
  }

  CommonResults results;
  CheckpointFolder folder;
};
} // namespace

CheckResults check_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    CheckResults results = {{"check", read_for_sampling(settings, context.world), nullptr}};
    if (has_random_field(settings.prior, std::mem_fn(&FieldModel::has_late_checks)))
      results.model = std::make_shared<ForwardModel>(results.inputs->make_forward_model());
    announce_inputs(*results.inputs, true);
    logging::info("The input passes all checks.");
    context.storage.claim({results.inputs});
    context.storage.open(0);
    results.setup_seconds = setup.seconds();
    return results;
  });
}

ExpansionResults kl_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    if (!has_random_field(settings.prior,
                          [](const FieldModel &model) { return model.law() == Law::normal; }))
      throw InputError("Diffusion/Model", "neither field is lognormal, so there is no expansion",
                       "Set Model = lognormal for Diffusion or Proliferation");
    const Stopwatch setup;
    const auto inputs = read_inputs(settings, context.world);
    return ExpansionResults{ShortOpening("kl", inputs, context.storage, setup).results};
  });
}

CalibrationResults calibrate_study(const StudySettings &settings, const StudyContext &context)
{
  return conduct(settings, [&] {
    if (settings.scans.files.empty() && !settings.model.initial_condition.is_grown())
      throw InputError("Scans/Files", "there are no scans to fit",
                       "Name the follow-up scans, and give their Times");
    const Stopwatch setup;
    const auto inputs = read_inputs(settings, context.world);
    if (!inputs->scans)
      throw InputError("Scans/Files", "the table has no follow-up scan to fit",
                       "Add a row, or use \"oncoqmc run\"");
    const ShortOpening opening("calibrate", inputs, context.storage, setup);
    CalibrationResults results = {opening.results};
    const PointSet points = points_for_predictions(*inputs, *results.model);
    results.posterior = std::make_shared<const Posterior>(*inputs, *results.model, points,
                                                          PosteriorRequest{{opening.folder.path}});
    results.samples = results.posterior->samples;
    announce_posterior(*results.posterior, *inputs);
    return results;
  });
}

SolveResults solve_study(const StudySettings &settings, const SolveRequest &request,
                         const StudyContext &context)
{
  return conduct(settings, [&] {
    const Stopwatch setup;
    const auto inputs = read_inputs(settings, context.world);
    const PriorSettings &prior = inputs->settings.prior;
    std::vector<double> y;
    if (!request.y_file.empty())
      collectively(context.world, [&] { y = read_parameter_vector(request.y_file, prior); });

    // At y = 0 the fields' terms vanish, so their expansion can be spared.
    const bool needs_terms = request.with_gradient || !y.empty();
    const ShortOpening opening("solve", inputs, context.storage, setup,
                               needs_terms ? prior : prior.at_zero());
    ForwardModel &model = *opening.results.model;

    const auto show_state = [&](double time, const NodalState &state) {
      if (request.at_forecast_time)
        request.at_forecast_time(*inputs, time, state);
    };
    SolveResults results = {opening.results, solve_once(*inputs, model, y, show_state),
                            std::nullopt};
    check_range(results.solve.smallest_u, results.solve.largest_u, *inputs);
    if (request.with_gradient)
      results.gradient = differentiate_once(*inputs, model, y);
    for (std::size_t q = 0; q < model.quantities.size() && results.gradient; ++q)
      if (model.quantities[q].is_integral)
        results.gradients_of_integrals.push_back(differentiate_once(*inputs, model, y, q));
    return results;
  });
}
} // namespace oncoqmc
