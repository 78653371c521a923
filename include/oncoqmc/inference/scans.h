#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/inference/scan_borders.h>
#include <oncoqmc/model/calendar.h>
#include <oncoqmc/model/transfer.h>
#include <oncoqmc/model/volume_table.h>

namespace oncoqmc {
struct ScanSettings {
  enum class Type { density, outline, volume };
  enum class Start { day_0, latest_scan };

  static constexpr std::size_t most_scans = 100;

  std::vector<std::string> files;
  std::string times, labels, patient, noise = "auto", least_effective_share = "auto";
  Type type = Type::density;
  double noise_length = 8, inner_noise_factor = 1;
  std::uint64_t used = 0, held_back = 0;
  Start forecast_from = Start::day_0;

  /// Declares the entries, but not their subsection.
  void declare(ParameterTable &table);

  /// Refuses settings that the Type has no use for.
  void check() const;

  /// The one file, if it is a TumorTwin patient's; else empty.
  std::string patient_file() const;

  bool has_table() const { return type == Type::volume && !files.empty(); }
};

/// One follow-up scan: an image on a part of the mesh, or a row in a table of volumes.
struct Scan {
  /// An image as a density. For an outline, each label has its level.
  NodalValues density(const std::vector<double> &levels) const;

  double time = 0;
  bool is_held_back = false;
  std::size_t place = 0; ///< In the list that the user gave.

  // Of an image:
  NodalValues covered = NodalValues(1); ///< 1 where the image has a value, else 0.
  std::vector<NodalValues> data; ///< The density; or for each level, the indicator of its outline.
  std::string file;
  ScanBorders borders;

  std::vector<LevelVolume> volumes; ///< Of a row; lowest level first.
};

/// A patient's follow-up scans, in the order of time. Those that are held back come last.
struct Scans {
  /// From images. `start` is the date of day 0. Collective over the parts of the mesh.
  Scans(const ScanSettings &settings, std::optional<Date> start, ImageTransfer &images);

  /// From the rows of a table, of which there must be some.
  Scans(const ScanSettings &settings, const VolumeTable &table);

  bool are_outlines() const { return type == ScanSettings::Type::outline; }
  bool are_volumes() const { return type == ScanSettings::Type::volume; }

  std::size_t n_fitted() const;
  const Scan &last_fitted() const { return list[n_fitted() - 1]; }

  /// The value of u at which a scan's region ends: the lowest level, or for densities the
  /// threshold.
  double region_level(double threshold) const;

  /// How many times the noise a volume of this level has.
  double noise_factor(double level) const { return level > levels[0] ? inner_noise_factor : 1; }

  ScanSettings::Type type;
  std::vector<Scan> list;
  std::vector<double> levels;  ///< The values of u that outlines or volumes show, lowest first.
  std::optional<double> noise; ///< Nothing if the fit is to estimate it.
  double noise_length, inner_noise_factor;

private:
  explicit Scans(const ScanSettings &settings);
  void hold_back(std::size_t count);
};

/// Reads a density, or with `levels` their outlines. Of a patient's JSON file, it reads a `visit`.
/// Collective over the parts of the mesh.
Scan read_scan_image(const std::string &file, std::size_t visit, const std::string &labels,
                     const std::vector<double> &levels, ImageTransfer &images);
} // namespace oncoqmc
