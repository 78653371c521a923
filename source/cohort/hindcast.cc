#include <oncoqmc/analysis/posterior.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/cohort/hindcast.h>
#include <oncoqmc/inference/restart.h>

namespace oncoqmc {
namespace {
/// The posterior must have its last scan held back.
Hindcast describe_last_scan(const Posterior &posterior, double last_volume)
{
  const std::vector<ScanAssessment> &scans = posterior.calibration->assessment.scores;
  const auto quantile = [&](double share) {
    return posterior.predictions->quantile(scans.size() - 1, share);
  };
  const ScanAssessment &scan = scans.back();
  Hindcast hindcast = {
      scan.time, scan.volume,      last_volume,         quantile(0.5),
      {},        scan.fitted.dice, scan.no_change.dice, posterior.effective_fraction()};
  for (std::size_t l = 0; l < interval_levels.size(); ++l)
    hindcast.intervals[l] = {quantile((1 - interval_levels[l]) / 2),
                             quantile((1 + interval_levels[l]) / 2)};
  return hindcast;
}

std::vector<double> known_volumes(const Assessment &assessment, const StudyInputs &inputs)
{
  // A table's row of day 0 counts as it is written, and not as the mesh renders it.
  const std::vector<LevelVolume> &of_day_0 = inputs.settings.model.initial_condition.volumes;
  std::vector<double> volumes;
  if (!inputs.scans->list[0].is_first)
    volumes.push_back(of_day_0.empty() ? assessment.initial_volume : of_day_0[0].volume);
  const Remnant *remnant_before = &inputs.discretization->remnant(0);
  double time_before = 0;
  for (std::size_t s = 0; s < assessment.scores.size(); ++s) {
    // The baseline counts no change across a surgery, or within one visit.
    const Scan &scan = inputs.scans->list[s];
    const bool is_same_visit = !scan.is_first && scan.time - time_before < length_of_a_visit;
    if (scan.remnant != remnant_before ||
        (is_same_visit && !std::isnan(assessment.scores[s].volume)))
      volumes.push_back(NAN);
    remnant_before = scan.remnant;
    time_before = scan.time;
    if (!std::isnan(assessment.scores[s].volume))
      volumes.push_back(assessment.scores[s].volume);
  }
  return volumes;
}

using SettingsWith = std::function<StudySettings(const std::vector<Assignment> &)>;

std::vector<double> volumes_of_all_scans(const StudyInputs &inputs,
                                         const SettingsWith &settings_with)
{
  const std::string last_day =
      format("{}", std::max(inputs.scans->list.back().time, inputs.settings.time.end_time));
  const StudyInputs all = StudyInputs::read(settings_with({{"Time/End time", last_day, "cohort"}}),
                                            inputs.groups().world, &inputs);
  ForwardModel model = all.make_forward_model();
  return known_volumes(Calibration::obtain(all, model)->assessment, all);
}
} // namespace

PatientHindcasts make_hindcasts(const StudyInputs &inputs, const SettingsWith &settings_with)
{
  PatientHindcasts result;
  if (!inputs.scans)
    return result;
  const std::size_t first = inputs.scans->first_follow_up();
  for (std::size_t scan = first + 1; scan < inputs.scans->list.size(); ++scan) {
    // Two scans of one visit forecast nothing about each other.
    const double time_before = inputs.scans->list[scan - 1].time;
    const bool follows_only_first_visit = time_before < length_of_a_visit;
    if (follows_only_first_visit || inputs.scans->list[scan].time - time_before < length_of_a_visit)
      continue;

    const StudySettings settings =
        settings_with({{"Scans/Used", format("{}", scan + 1 - first), "cohort"},
                       {"Scans/Held back", "1", "cohort"}});
    const StudyInputs earlier = StudyInputs::read(settings, inputs.groups().world, &inputs);
    ForwardModel model = earlier.make_forward_model();
    const Posterior posterior(earlier, model, points_for_predictions(earlier, model), {});

    const Assessment &assessment = posterior.calibration->assessment;
    result.volumes = known_volumes(assessment, earlier);
    if (assessment.scores.empty() || std::isnan(assessment.scores.back().volume))
      continue;
    // Across a surgery, the baseline has no last volume to start from.
    if (const double last_volume = result.volumes[result.volumes.size() - 2];
        !std::isnan(last_volume))
      result.hindcasts.push_back(describe_last_scan(posterior, last_volume));
  }

  // One follow-up gives no forecast, but its change belongs to the baseline.
  if (first < inputs.scans->list.size() && result.volumes.empty())
    result.volumes = volumes_of_all_scans(inputs, settings_with);
  return result;
}
} // namespace oncoqmc
