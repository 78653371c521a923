#pragma once

#include <oncoqmc/cohort/hindcast.h>

namespace oncoqmc {
/// A mean over a cohort's forecasts, with the 95% interval from resampling its patients: one
/// patient's forecasts err together. All is NaN if no forecast has the number.
struct CohortMean {
  double value;
  Interval interval;
};

/// A score of the model beside that of the baseline. The difference is paired.
struct ScoreAndBaseline {
  CohortMean model, baseline, difference;
};

/// The shares of a patient's recurrence that the target and the standard volume hold.
struct Coverages {
  double target = NAN, standard = NAN; ///< NaN for a patient without one.
};

/// The target's mean coverage, beside that of the standard volume.
ScoreAndBaseline compare_coverages(const std::vector<Coverages> &patients);

/// The width of an interval that is meant to hold the share `level`, plus 2 / (1 - level) times the
/// distance by which it misses the truth (Gneiting and Raftery 2007). Only honest intervals make
/// its mean least.
double interval_score(Interval interval, double truth, double level);

/// How well a cohort's scans were forecast, in log(volume + 1 mL).
///
/// The baseline needs no model: the last volume, times the quantiles of all changes from one scan
/// to the next in this cohort. It has seen the scans that it is scored on, which favours it a
/// little.
struct CohortScores {
  CohortScores(const std::vector<PatientHindcasts> &patients, unsigned dimension);

  /// The baseline's interval of volumes for a scan.
  Interval baseline_for(const Hindcast &hindcast, std::size_t level) const;

  unsigned dimension;
  std::array<Interval, interval_levels.size()> usual_changes = {};
  std::size_t n_forecasts = 0;
  std::array<ScoreAndBaseline, interval_levels.size()> share_held = {};
  ScoreAndBaseline interval_scores = {}; ///< At the main level.
  ScoreAndBaseline dice = {};            ///< Its baseline is "nothing changes".
};
} // namespace oncoqmc
