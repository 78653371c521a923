#include <oncoqmc/output/cohort_delivery.h>

#include <nlohmann/json.hpp>

namespace oncoqmc {
namespace {
Json encode_interval(const Interval &interval)
{
  return {interval.low, interval.high};
}

Json encode_score(const ScoreAndBaseline &score)
{
  const auto encode_mean = [](const CohortMean &mean) {
    return Json{{"value", mean.value}, {"interval_95", encode_interval(mean.interval)}};
  };
  return {{"model", encode_mean(score.model)},
          {"baseline", encode_mean(score.baseline)},
          {"difference", encode_mean(score.difference)}};
}

Json encode_scores(const CohortResults &results)
{
  const CohortScores &scores = results.scores;
  const auto count = [&](const CohortMean &share) {
    return scores.n_forecasts > 0
               ? std::lround(share.value * static_cast<double>(scores.n_forecasts))
               : 0;
  };
  const auto has_failed = [](const CohortPatient &patient) { return !patient.error.empty(); };
  Json json = {
      {"patients", results.patients.size()},
      {"failed", std::count_if(results.patients.begin(), results.patients.end(), has_failed)},
      {"forecasts", scores.n_forecasts},
      {"held", count(scores.share_held[main_level].model)},
      {"baseline_held", count(scores.share_held[main_level].baseline)},
      {"interval_score", scores.interval_scores.model.value},
      {"baseline_interval_score", scores.interval_scores.baseline.value},
      {"dice", scores.dice.model.value},
      {"dice_no_change", scores.dice.baseline.value},
      {"cross_validated", results.learning.has_value()},
      {"scores",
       {{"interval_score", encode_score(scores.interval_scores)},
        {"dice", encode_score(scores.dice)}}}};
  if (const EvidenceOfCohort all(results.patients); all.n_patients > 0)
    json["log_evidence"] = {{"value", all.log_evidence.value},
                            {"standard_error", all.log_evidence.standard_error},
                            {"patients", all.n_patients}};
  if (const ScoreAndBaseline &coverage = results.coverage; !std::isnan(coverage.model.value)) {
    const auto has_recurrence = [](const CohortPatient &patient) {
      return !std::isnan(patient.coverages.target);
    };
    json.update({{"recurrences",
                  std::count_if(results.patients.begin(), results.patients.end(), has_recurrence)},
                 {"coverage", coverage.model.value},
                 {"standard_coverage", coverage.baseline.value},
                 {"coverage_difference", coverage.difference.value}});
    json["scores"]["coverage"] = encode_score(coverage);
  }
  for (std::size_t l = 0; l < interval_levels.size(); ++l) {
    Json entry = {{"level", interval_levels[l]}};
    entry.update(encode_score(scores.share_held[l]));
    json["scores"]["share_held"].push_back(entry);
  }
  return json;
}

Json encode_patient(const CohortPatient &patient, const CohortScores &scores)
{
  Json json = {{"name", patient.name}, {"warnings", patient.warnings}};
  if (!patient.error.empty()) {
    json["error"] = patient.error;
    return json;
  }
  const PatientOutcome &outcome = patient.outcome;
  json.update({{"folder", "patients/" + patient.folder},
               {"end_time", outcome.end_time},
               {"volume", {{"q05", outcome.q05}, {"q50", outcome.q50}, {"q95", outcome.q95}}},
               {"effective_fraction", outcome.effective_fraction},
               {"forecasts", Json::array()}});
  if (const auto [value, error] = patient.log_evidence.estimate(); !std::isnan(value))
    json["log_evidence"] = {{"value", value}, {"standard_error", error}};
  if (!std::isnan(patient.coverages.target))
    json["target"] = {{"folder", "targets/" + patient.folder},
                      {"coverage", patient.coverages.target},
                      {"standard_coverage", patient.coverages.standard}};
  for (const Hindcast &scan : patient.scans.hindcasts)
    json["forecasts"].push_back(
        {{"time", scan.time},
         {"volume", scan.volume},
         {"last_volume", scan.last_volume},
         {"median", scan.median},
         {"interval_90", encode_interval(scan.intervals[main_level])},
         {"baseline_interval_90", encode_interval(scores.baseline_for(scan, main_level))},
         {"dice", scan.dice},
         {"dice_no_change", scan.dice_no_change},
         {"effective_fraction", scan.effective_fraction}});
  return json;
}

Json encode_learning(const Learning &learning, const LearnedNumbers &numbers)
{
  Json json = {{"patients", learning.n_patients},
               {"rounds", learning.n_rounds},
               {"converged", learning.has_converged}};
  for (std::size_t entry = 0; entry < numbers.size(); ++entry) {
    const Interval interval = learning.interval_95(numbers, entry);
    json["parameters"][numbers.path(entry)] = {
        {"value", numbers.value(entry, learning.estimate[entry])},
        {"interval_95", encode_interval(interval)},
        {"template", numbers.value(entry, numbers.start[entry])}};
  }
  return json;
}
} // namespace

Summary::Summary(const CohortResults &results) : Summary("cohort")
{
  Json &json = *content;
  json.update({{"mesh", {{"dimension", results.scores.dimension}}},
               {"solver", {{"ranks", results.n_ranks}}},
               {"timing", {{"cohort_seconds", results.seconds}}},
               {"cohort", encode_scores(results)}});
  if (results.learning)
    json["population"] = encode_learning(*results.learning, results.learned_numbers);
  for (const CohortPatient &patient : results.patients)
    json["patients"].push_back(encode_patient(patient, results.scores));
}
} // namespace oncoqmc
