#include <oncoqmc/base/runtime.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/summary_entries.h>

#include <nlohmann/json.hpp>
#include <sys/resource.h>

namespace oncoqmc {
namespace {
Json or_null(const std::optional<double> &value)
{
  return value ? Json(*value) : Json();
}

Json encode_description(const Description &at, const Estimate &growth_probability)
{
  return {{"mean", at.mean.value},
          {"standard_error", at.mean.standard_error},
          {"standard_deviation", at.standard_deviation},
          {"interval_95", {at.mean.value - at.half_width, at.mean.value + at.half_width}},
          {"q05", encode(at.q05)},
          {"q50", encode(at.q50)},
          {"q95", encode(at.q95)},
          {"growth_probability", encode(growth_probability)}};
}

Json encode_over_time(const QuantityResults &quantity)
{
  Json list = Json::array();
  for (std::size_t t = 0; t < quantity.forecast.size(); ++t) {
    list.push_back({{"time", quantity.times[t]}});
    list.back().update(encode_description(quantity.forecast[t], quantity.growth_probability[t]));
  }
  return list;
}

/// Sets "qoi", "forecast" and "species", and adds to "surgery".
void add_quantities(Json &target, const Forecast &results)
{
  for (std::size_t s = 0; s < results.species.size(); ++s) {
    const QuantityResults &species = results.species[s];
    Json &entry = target["species"][results.table.species[s]];
    entry = encode_description(species.at_end(), species.growth_probability.back());
    entry["forecast"] = encode_over_time(species);
  }
  for (const QuantityResults &quantity : results.quantities) {
    Json &entry = target["qoi"][quantity.entry.name];
    entry = encode_description(quantity.at_end(), quantity.growth_probability.back());
    entry["worst_mean"] = encode(quantity.worst_mean);
    entry["convergence_rate"] = or_null(quantity.rate);
    target["forecast"][quantity.entry.name] = encode_over_time(quantity);
    if (!is_one_of(quantity.entry.name, "total_cellularity, tumor_volume"))
      continue;
    for (std::size_t n = 0; n < quantity.after_surgery.size(); ++n) {
      const Description &left = quantity.after_surgery[n];
      Json &figures = target["surgery"][n]["left_behind"][quantity.entry.name];
      figures = {{"mean", left.mean.value}, {"standard_error", left.mean.standard_error}};
      figures.update(encode_quantiles(left));
    }
  }
}

Json encode_mesh(const MeshFigures &mesh, const std::vector<std::string> &notes)
{
  Json tissues = Json::array();
  for (const auto &[tag, region] : mesh.tissues)
    tissues.push_back({{"tag", tag},
                       {"name", mesh.tissue_names.count(tag) > 0 ? mesh.tissue_names.at(tag) : ""},
                       {"cells", region.n_cells},
                       {"measure", region.measure}});
  return {{"dimension", mesh.dimension},  {"vertices", mesh.n_vertices},
          {"cells", mesh.n_cells},        {"measure", mesh.measure},
          {"pieces", mesh.pieces.size()}, {"worst_quality", mesh.worst_quality},
          {"tissues", tissues},           {"repairs", notes}};
}

void add_surgeries(Json &target, const StudyInputs &inputs)
{
  for (unsigned n = 0; n < inputs.scenario.surgery_times.size(); ++n)
    target["surgery"].push_back(
        {{"time", inputs.scenario.surgery_times[n]},
         {"cavity_volume", inputs.discretization->remnant(n + 1).last_removed}});
}

Json encode_course(const CourseFigures &course)
{
  if (course.count == 0)
    return {{"doses", 0}};
  return {{"doses", course.count},
          {"total", course.total},
          {"largest", course.largest},
          {"first_day", course.first_day},
          {"last_day", course.last_day}};
}
} // namespace

Json encode(const Estimate &estimate)
{
  return {{"value", estimate.value}, {"standard_error", estimate.standard_error}};
}

Json encode_quantiles(const Description &at)
{
  return {{"q05", at.q05.value}, {"q50", at.q50.value}, {"q95", at.q95.value}};
}

Summary::Summary(const std::string &command)
    : content(std::make_unique<Json>(Json{{"format", 1}, {"command", command}}))
{
  for (const auto &[name, version] : versions())
    (*content)["versions"][name] = version;
}

Summary::Summary(const CommonResults &results) : Summary(results.command)
{
  const StudyInputs &inputs = *results.inputs;
  const FieldBasis *fields = results.model ? &results.model->fields : nullptr;
  Json &json = *content;

  const Discretization &discretization = *inputs.discretization;
  json["mesh"] = encode_mesh(discretization.figures, discretization.mesh_notes);
  json["solver"] = {{"engine", discretization.engine_choice.name},
                    {"instruction_set", discretization.simd.name()},
                    {"ranks", size_of(inputs.groups().world)},
                    {"steps", inputs.scenario.grid.n_steps()}};
  if (results.model)
    json["solver"]["tolerance"] = results.model->solver.tolerance;
  if (const std::string kind = discretization.triangulation_kind(); !kind.empty())
    json["solver"]["triangulation"] = kind;
  if (const auto &account = inputs.model->initial_condition.account)
    json["initial_condition"] = {{"in_image", account->in_image},
                                 {"within_mesh", account->within_mesh},
                                 {"on_vertices", account->on_vertices}};
  json["treatment"] = {{"radiotherapy", encode_course(inputs.plan_figures.radiotherapy)},
                       {"chemotherapy", encode_course(inputs.plan_figures.chemotherapy)}};
  add_surgeries(json, inputs);
  for (unsigned f = 0; fields && f < n_fields; ++f)
    if (const auto &spectrum = fields->spectrum(f))
      json["kl"][lower_case(input_sections[f])] = {{"eigenvalues", spectrum->eigenvalues},
                                                   {"decay_rate", or_null(spectrum->decay)},
                                                   {"variance_reached", spectrum->variance_reached},
                                                   {"residual", spectrum->residual}};
  json["timing"] = {{"setup_seconds", results.setup_seconds},
                    {"kl_seconds", fields ? fields->seconds : 0}};
  if (posterior = results.posterior.get(); posterior && inputs.groups().is_first_rank()) {
    json["calibration"] = encode(*posterior);
    json["timing"]["calibration_seconds"] = posterior->calibration->seconds;
  }
  if (const OriginEstimate *origin = results.origin())
    json["calibration"].update(encode(*origin));
}

Summary::Summary(Summary &&other) noexcept = default;
Summary::~Summary() = default;

void Summary::add(const SingleSolve &solve)
{
  Json &json = *content;
  for (std::size_t q = 0; q < solve.table.quantities.size(); ++q)
    json["qoi"][solve.table.quantities[q].name]["value"] = solve.table.final_column(q)[0];
  for (std::size_t s = 0; s < solve.table.species.size(); ++s)
    json["species"][solve.table.species[s]]["value"] =
        solve.table.final_column(solve.table.of_species(s))[0];
  json["solution"] = {{"min", solve.smallest_u}, {"max", solve.largest_u}};
  json["timing"]["solve_seconds"] = solve.seconds;
}

void Summary::add(const Forecast &results, const SamplingSettings &sampling)
{
  Json &json = *content;
  json["sampling"] = {
      {"method", sampling.method},
      {"transform", sampling.uses_tent() ? "tent" : "none"},
      {"points", results.points},
      {"shifts", sampling.shifts},
      {"solves", results.solves},
      {"resumed_solves", results.resumed_solves},
      {"refined_samples", results.refined_samples},
      {"tolerance_met", results.met_tolerance ? Json(*results.met_tolerance) : Json()}};
  if (!results.table.weights.empty())
    json["sampling"]["effective_fraction"] = results.effective_fraction;
  for (const LevelFigures &level : results.levels)
    json["sampling"]["levels"].push_back({{"vertices", level.n_vertices},
                                          {"steps", level.n_steps},
                                          {"tolerance", level.tolerance},
                                          {"points", level.points},
                                          {"work", level.work},
                                          {"escaped", level.n_escaped},
                                          {"term", encode(level.term)}});
  json["solution"] = {{"min", results.smallest_u}, {"max", results.largest_u}};
  json["timing"].update({{"sampling_seconds", results.seconds.total},
                         {"fields_seconds", results.seconds.fields},
                         {"stepping_seconds", results.seconds.stepping},
                         {"statistics_seconds", results.seconds.statistics},
                         {"checkpoint_seconds", results.seconds.checkpoints}});
  add_quantities(json, results);
  if (posterior)
    add_samples(json["calibration"], *posterior, results);
}

void Summary::add(const std::vector<Plan> &plans)
{
  for (const Plan &plan : plans) {
    Json entry = {{"name", plan.name}};
    for (std::size_t q = 0; q < plan.difference.size(); ++q) {
      const auto &[mean, half_width, probability_less, worst_mean, worst_half_width] =
          plan.difference[q];
      entry["difference"][plan.results.table.quantities[q].name] = {
          {"mean", mean.value},
          {"standard_error", mean.standard_error},
          {"interval_95", {mean.value - half_width, mean.value + half_width}},
          {"probability_less", encode(probability_less)}};
    }
    add_surgeries(entry, *plan.inputs);
    add_quantities(entry, plan.results);
    (*content)["plans"].push_back(entry);
  }
}

void Summary::add(const std::vector<CandidateModel> &models)
{
  Json &json = *content;
  json["verdict"] = describe_choice(models);
  json["sampling"].erase("effective_fraction"); // Each model has its own.
  for (const CandidateModel &model : models) {
    Json entry = {{"name", model.name},
                  {"log_evidence", encode(model.log_evidence.estimate())},
                  {"probability", model.probability.value},
                  {"probability_standard_error", model.probability.standard_error},
                  {"calibration", encode(*model.posterior)}};
    add_samples(entry["calibration"], *model.posterior, model.forecast);
    if (model.origin)
      entry["calibration"].update(encode(*model.origin));
    add_quantities(entry, model.forecast);
    json["models"].push_back(entry);
  }
}

void Summary::add(const Budget &budget)
{
  Json &json = *content;
  json["truncation"] = {{"dimensions", Json::array()},
                        {"fitted_rate", or_null(budget.fitted_rate)},
                        {"theorem_rate", or_null(budget.theorem_rate)}};
  for (const auto &row : budget.truncation)
    json["truncation"]["dimensions"].push_back(row.dimensions);
  json["advice"]["tolerance"] = budget.tolerance;
  for (std::size_t q = 0; q < budget.advice.size(); ++q) {
    const std::string &name = budget.quantities[q].name;
    for (unsigned source = 0; source < n_sources; ++source)
      json["budget"][name][source_names[source]] = budget.errors[source][q];
    json["advice"][name] = {{"largest", source_names[budget.largest(q)]},
                            {"settings", budget.advice[q]}};
    for (const auto &row : budget.truncation)
      json["truncation"][name].push_back(row.error[q]);
  }
}

void Summary::add(const SingleGradient &gradient)
{
  Json &entry = (*content)["qoi"][gradient.quantity];
  entry["gradient"] = gradient.by_y;
  entry["dose_gradient"] = {{"radiotherapy", gradient.by_radiation_dose},
                            {"chemotherapy", gradient.by_drug_dose}};
  Json &timing = (*content)["timing"];
  timing["gradient_seconds"] = timing.value("gradient_seconds", 0.0) + gradient.seconds;
}

void Summary::add(const Sensitivity &sensitivity)
{
  Json &json = *content;
  for (std::size_t q = 0; q < sensitivity.indices.size(); ++q)
    for (const unsigned input : sensitivity.listed_inputs()) {
      const auto &[first_order, total] = sensitivity.indices[q][input];
      json["sensitivity"][sensitivity.quantities[q]][sensitivity.prior.name_of(input)] = {
          {"first_order", encode(first_order)}, {"total", encode(total)}};
    }
  json["verdict"] = sensitivity.verdict();
  json["sampling"]["solves"] = sensitivity.solves;
  json["sampling"]["resumed_solves"] = sensitivity.resumed_solves;
}

void Summary::add(const OptimizedPlan &found, const std::string &verdict)
{
  const auto amounts = [](const std::vector<Dose> &doses) {
    Json list = Json::array();
    for (const Dose &dose : doses)
      list.push_back(dose.amount);
    return list;
  };
  Json &json = (*content)["optimization"];
  json = {{"doses", amounts(found.plan.radiotherapy)},
          {"chemotherapy", amounts(found.plan.chemotherapy)},
          {"bed", found.bed},
          {"given_bed", found.given_bed},
          {"free_map", found.has_free_map},
          {"iterations", found.n_evaluations},
          {"converged", found.has_converged},
          {"binding", found.binding_limits},
          {"given_risk", found.given_risk},
          {"least_bed", or_null(found.least_bed)},
          {"trade_off", Json::array()}};
  for (const auto &[bed, risk] : found.trade_off)
    json["trade_off"].push_back({{"bed", bed}, {"risk", risk}});
  (*content)["verdict"] = verdict;
}

void Summary::add(const DoseVolumes &histograms)
{
  const Vector doses = histograms.doses_to_list();
  const auto encode_plan = [&](const DoseVolume &plan) {
    Vector shares;
    for (const double dose : doses)
      shares.push_back(plan.share_from(dose));
    return Json{{"d95", plan.dose_to(0.95)},
                {"mean", plan.mean()},
                {"d2", plan.dose_to(0.02)},
                {"shares", shares}};
  };
  Json &json = (*content)["optimization"]["dose_volume"];
  json = {{"doses", doses}, {"regions", Json::array()}};
  for (const auto &[name, plans] : histograms.regions)
    json["regions"].push_back({{"name", name},
                               {"volume", plans[0].size()},
                               {"given", encode_plan(plans[0])},
                               {"new", encode_plan(plans[1])}});
}

void Summary::add(const TargetResults &results)
{
  add(results.forecast, results.inputs->settings.sampling);
  content->erase("qoi");
  content->erase("forecast");
  content->erase("species");

  const TargetVolume &target = results.drawing->volumes.target,
                     &standard = results.drawing->volumes.standard;
  const Description &infiltrated = results.forecast.named("tumor_volume").at_end();
  Json &json = (*content)["target"];
  json = {{"volume", target.volume},
          {"margin", results.inputs->settings.target.margin},
          {"unseen_share", target.unseen_share},
          {"standard_unseen_share", standard.unseen_share},
          {"outer_share", target.outer_share},
          {"standard_outer_share", standard.outer_share},
          {"infiltrated_volume", encode_quantiles(infiltrated)}};
  if (results.drawing->images.recurrence)
    json.update({{"coverage", target.coverage}, {"standard_coverage", standard.coverage}});
}

void Summary::add_files(const std::map<std::string, std::string> &fingerprints)
{
  (*content)["files"] = fingerprints;
}

void Summary::finish(const std::vector<std::string> &warnings, MPI_Comm world)
{
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double megabytes = static_cast<double>(usage.ru_maxrss) / 1024;
  (*content)["memory"] = {{"largest_rank_megabytes", reduce(megabytes, MPI_MAX, world)},
                          {"all_ranks_megabytes", reduce(megabytes, MPI_SUM, world)}};
  (*content)["warnings"] = warnings;
}

std::string Summary::text() const
{
  return content->dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}
} // namespace oncoqmc
