#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/text_table.h>
#include <oncoqmc/output/cohort_delivery.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/tables.h>

namespace oncoqmc {
namespace {
std::string with_interval(const CohortMean &mean, double factor, unsigned digits)
{
  const auto print = [&](double value) { return format("{:.{}f}", factor * value, digits); };
  if (std::isnan(mean.interval.low))
    return print(mean.value);
  return format("{} ({} to {})", print(mean.value), print(mean.interval.low),
                print(mean.interval.high));
}

void print_scores(const CohortScores &scores)
{
  if (scores.n_forecasts == 0)
    return logging::info("No patient has two follow-up scans, so there is no forecast to score.");
  TextTable table = {
      {format("{} forecasts", scores.n_forecasts), "model", "baseline", "difference"}};
  const auto add_row = [&](const std::string &title, const ScoreAndBaseline &score, double factor,
                           unsigned digits) {
    if (!std::isnan(score.model.value))
      table.push_back({title, with_interval(score.model, factor, digits),
                       with_interval(score.baseline, factor, digits),
                       with_interval(score.difference, factor, digits)});
  };
  for (std::size_t l = 0; l < interval_levels.size(); ++l)
    add_row(format("% held at {:g}%", 100 * interval_levels[l]), scores.share_held[l], 100, 0);
  add_row("interval score", scores.interval_scores, 1, 2);
  add_row("Dice", scores.dice, 1, 2);
  logging::info(lay_out(table));
  logging::info("In brackets: 95% intervals over the patients. A lower interval score is better.");
}

void print_coverage(const ScoreAndBaseline &coverage)
{
  logging::info(lay_out(
      {{"% of the recurrence", "target", "standard volume", "difference"},
       {"covered", with_interval(coverage.model, 100, 1), with_interval(coverage.baseline, 100, 1),
        with_interval(coverage.difference, 100, 1)}}));
}

std::string coverages_csv(const CohortResults &results)
{
  std::string text = format("{}\n", coverages_header);
  for (const CohortPatient &patient : results.patients)
    if (const auto [target, standard] = patient.coverages; !std::isnan(target))
      text += format("{},{},{},{}\n", csv_text(patient.name), target, standard, target - standard);
  return text;
}

void print_learning(const Learning &learning, const LearnedNumbers &numbers)
{
  TextTable table = {
      {format("from {} patients", learning.n_patients), "template", "learned", "95% interval"}};
  for (std::size_t entry = 0; entry < numbers.size(); ++entry) {
    const Interval interval = learning.interval_95(numbers, entry);
    table.push_back({numbers.path(entry),
                     format("{:.3g}", numbers.value(entry, numbers.start[entry])),
                     format("{:.3g}", numbers.value(entry, learning.estimate[entry])),
                     format("{:.3g} to {:.3g}", interval.low, interval.high)});
  }
  logging::info(lay_out(table));
  logging::info("Each patient below has the values that were learned without it.");
}

std::string population_prm(const Learning &learning, const LearnedNumbers &numbers)
{
  std::string text = format("{}# It is learned from {} patients, and holds with the template's "
                            "other settings. Include it "
                            "after those.\n# 95% intervals:\n",
                            population_header, learning.n_patients);
  for (std::size_t entry = 0; entry < numbers.size(); ++entry) {
    const Interval interval = learning.interval_95(numbers, entry);
    text += format("#   {}: {:.3g} to {:.3g}\n", numbers.path(entry), interval.low, interval.high);
  }
  std::vector<Parameter> parameters;
  for (const Assignment &learned : numbers.assignments(learning.estimate))
    parameters.push_back({learned.path, learned.value});
  text += print_parameters(parameters, false);
  return text + seal_of("population.prm", text) + "\n";
}

std::string cells_of(const std::vector<double> &values)
{
  std::string text;
  for (const double value : values)
    text += "," + cell_of(value);
  return text + "\n";
}

std::string hindcasts_csv(const CohortResults &results)
{
  std::string text = format("{}\n", hindcasts_header);
  for (const CohortPatient &patient : results.patients)
    for (const Hindcast &scan : patient.scans.hindcasts) {
      const Interval own = scan.intervals[main_level],
                     baseline = results.scores.baseline_for(scan, main_level);
      text += csv_text(patient.name) +
              cells_of({scan.time, scan.volume, own.low, scan.median, own.high,
                        own.holds(scan.volume) ? 1.0 : 0.0, baseline.low, baseline.high, scan.dice,
                        scan.dice_no_change, scan.effective_fraction});
    }
  return text;
}

std::string outcomes_csv(const CohortResults &results)
{
  std::string text = format("{}\n", outcomes_header);
  for (const CohortPatient &patient : results.patients) {
    const PatientOutcome &at_end = patient.outcome;
    std::vector<double> values = {at_end.end_time, at_end.q05, at_end.q50, at_end.q95,
                                  at_end.effective_fraction};
    if (!patient.error.empty())
      values.assign(values.size(), NAN);
    text += csv_text(patient.name) + "," + csv_text(replace_all(patient.error, "\n ", "")) +
            cells_of(values);
  }
  return text;
}
} // namespace

Summary deliver(const CohortResults &results, const OutputFolder *folder, MPI_Comm world)
{
  if (results.learning)
    print_learning(*results.learning, results.learned_numbers);
  print_scores(results.scores);
  if (const EvidenceOfCohort all(results.patients); all.n_patients > 0)
    logging::info(format("The logarithms of {} patients' evidences add up to {:.2f} +- {:.2f}.",
                         all.n_patients, all.log_evidence.value, all.log_evidence.standard_error));
  const bool has_recurrences = !std::isnan(results.coverage.model.value);
  if (has_recurrences)
    print_coverage(results.coverage);

  Summary summary(results);
  summary.finish(results.warnings, world);
  if (!folder)
    return summary;
  if (results.learning)
    folder->write("population.prm",
                  [&] { return population_prm(*results.learning, results.learned_numbers); });
  folder->write("forecasts.csv", [&] { return hindcasts_csv(results); });
  folder->write("outcomes.csv", [&] { return outcomes_csv(results); });
  if (has_recurrences)
    folder->write("coverages.csv", [&] { return coverages_csv(results); });
  folder->write("report.html", [&] { return print_cohort_report(summary, results.of_template); });
  folder->conclude(summary);
  return summary;
}
} // namespace oncoqmc
