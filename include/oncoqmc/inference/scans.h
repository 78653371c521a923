#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/inference/scan_borders.h>
#include <oncoqmc/inference/shown_labels.h>
#include <oncoqmc/model/initial_condition.h>
#include <oncoqmc/model/surgery.h>
#include <oncoqmc/records/calendar.h>
#include <oncoqmc/records/transfer.h>
#include <oncoqmc/records/volume_table.h>

namespace oncoqmc {
struct ScanSettings {
  enum class Type { density, outline, volume };
  enum class Start { day_0, latest_scan };

  static constexpr std::size_t most_scans = 100;

  std::vector<std::string> files;
  std::string times, labels, shown, patient, noise = "auto", least_effective_share = "auto";
  Type type = Type::density;
  double noise_length = 8, inner_noise_factor = 1;
  std::uint64_t used = 0, held_back = 0;
  Start forecast_from = Start::day_0;

  /// Declares the entries, but not their subsection.
  void declare(ParameterTable &table);

  /// Refuses settings that neither the Type nor a grown tumour's first scan has a use for.
  void check(bool has_first_scan) const;

  /// The one file, if it is a TumorTwin patient's; else empty.
  std::string patient_file() const;

  bool has_table() const { return type == Type::volume && !files.empty(); }
};

/// One scan: an image on a part of the mesh, or a row in a table of volumes.
struct Scan {
  bool is_outline() const { return type == ScanSettings::Type::outline; }
  bool is_row() const { return type == ScanSettings::Type::volume; }

  /// An image as a density. For an outline, each label has its level.
  NodalValues density() const;

  /// The value of u at which its region ends: the lowest level, or for a density the threshold.
  double region_level(double threshold) const;

  /// It, and then its further parts.
  std::vector<const Scan *> all_parts() const;

  /// The share of a vertex of an outline at which no other label hides a level.
  double unhidden(std::size_t level, std::size_t vertex) const
  {
    return hidden.empty() ? 1 : 1 - hidden[level][vertex];
  }

  double time = 0;
  ScanSettings::Type type = ScanSettings::Type::density;
  std::vector<double> levels;       ///< The values of u that its kind shows, lowest first.
  const Remnant *remnant = nullptr; ///< The tissue that was there on its day.
  bool is_held_back = false;
  bool is_first = false; ///< Whether it is a grown tumour's scan of day 0, and so no follow-up.
  std::size_t place = 0; ///< In the list that the user gave.

  /// What it shows: u, unless Scans/Shown gives all its labels something else. Each further
  /// LabelGroup is a scan of its own, which is fitted, but not scored or predicted.
  ViewNumber view = view_of_tumor;
  std::vector<Scan> further_parts;

  // Of an image:
  NodalValues covered = NodalValues(1); ///< 1 where the image has a value, else 0.
  std::vector<NodalValues> data; ///< The density; or for each level, the indicator of its outline.
  std::vector<NodalValues> hidden; ///< For each level, where other labels hide it; or empty.
  std::optional<double> patch; ///< The size of one measurement, if not that of the Noise length.
  double outlined_volume = 0;  ///< Of the voxels of an outline's lowest level, where it covers.
  std::string file;
  ScanBorders borders;

  std::vector<LevelVolume>
      volumes; ///< Of a row, lowest level first; it may have only further parts.
};

/// What reading the follow-ups needs to know of the rest of the patient.
struct ScanContext {
  std::optional<Scan> first; ///< Of a grown tumour.
  std::optional<Date> start; ///< The date of day 0.
  std::function<const Remnant &(double time)> remnant_at;
  std::vector<LabelGroup> groups;
};

/// The scans that a model is held against, in the order of time: that of day 0 if the tumour is
/// grown, and the follow-ups. Those that are held back come last.
struct Scans {
  /// From images. Collective over the parts of the mesh.
  Scans(const ScanSettings &settings, const ScanContext &context, ImageTransfer &images);

  /// From the rows of a table, of which there must be some; as each of the groups reads it.
  Scans(const ScanSettings &settings, const ScanContext &context,
        const std::vector<VolumeTable> &tables);

  /// Without any follow-up.
  Scans(const ScanSettings &settings, const Scan &first);

  bool are_outlines() const { return type == ScanSettings::Type::outline; }
  bool are_volumes() const { return type == ScanSettings::Type::volume; }

  std::size_t first_follow_up() const { return list[0].is_first ? 1 : 0; }
  std::size_t n_fitted() const;
  const Scan &last_fitted() const { return list[n_fitted() - 1]; }

  /// Where the follow-ups' regions end.
  double region_level(double threshold) const { return list.back().region_level(threshold); }

  /// How many times the noise a row's volume of this level has.
  double noise_factor(const Scan &row, double level) const
  {
    return row.view == list.back().view && level > levels[0] ? inner_noise_factor : 1;
  }

  /// The Noise is that of the follow-ups. It says nothing of a first scan of another type, which
  /// then has the usual one.
  bool shares_noise(const Scan &scan) const { return scan.type == type; }
  static constexpr double usual_noise = 0.1;

  // Those of the follow-ups, if there are any.
  ScanSettings::Type type;
  std::vector<double> levels;

  std::vector<Scan> list;
  std::optional<double> noise; ///< Nothing if the fit is to estimate it.
  double noise_length, inner_noise_factor;

private:
  Scans(const ScanSettings &settings, const std::optional<Scan> &first, ScanSettings::Type type);
  void hold_back(std::size_t count);
};

// Both are collective over the parts of the mesh.

/// Reads a density, or with `levels` their outlines. Of a patient's JSON file, it reads a `visit`.
Scan read_scan_image(const std::string &file, std::size_t visit, const std::string &labels,
                     const std::vector<double> &levels, const Remnant &remnant,
                     ImageTransfer &images);

/// Reads the scan that a grown tumour is fitted to on day 0, for settings that InitialCondition has
/// accepted.
Scan read_first_scan(const InitialConditionSettings &settings, const Remnant &whole,
                     ImageTransfer &images);
} // namespace oncoqmc
