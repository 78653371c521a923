#pragma once

#include <oncoqmc/setup/inputs.h>

namespace oncoqmc {
/// The shares of the outcomes that a cohort's intervals are meant to hold.
constexpr std::array<double, 4> interval_levels = {0.5, 0.8, 0.9, 0.95};
/// The one that the scores are about.
constexpr std::size_t main_level = 2;

struct Interval {
  bool holds(double value) const { return low <= value && value <= high; }

  double low, high;
};

/// One scan of a patient, and its forecast from the scans before it. Plain numbers, so that it can
/// be stored as it is. Volumes are those of the lowest level.
struct Hindcast {
  double time, volume, last_volume;
  double median;
  std::array<Interval, interval_levels.size()> intervals;
  double dice, dice_no_change; ///< NaN for a table of volumes.
  double effective_fraction;
};

/// A patient's scans and their forecasts.
struct PatientHindcasts {
  /// Of day 0 and of each later scan that has one, with a NaN wherever a surgery lies between two.
  std::vector<double> volumes;
  std::vector<Hindcast> hindcasts;
};

/// Forecasts each scan from the third on; the initial condition counts as the first.
/// `settings_with` reads the patient's settings with further assignments. Collective over the
/// inputs' world.
PatientHindcasts
make_hindcasts(const StudyInputs &inputs,
               const std::function<StudySettings(const std::vector<Assignment> &)> &settings_with);
} // namespace oncoqmc
