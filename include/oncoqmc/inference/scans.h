#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/model/calendar.h>
#include <oncoqmc/model/transfer.h>

namespace oncoqmc {
struct ScanSettings {
  enum class Type { density, outline };
  enum class Start { day_0, latest_scan };

  std::vector<std::string> files;
  std::string times, labels, noise = "auto";
  Type type = Type::density;
  double noise_length = 8;
  std::uint64_t held_back = 0;
  Start forecast_from = Start::day_0;

  void declare(ParameterTable &table);
  /// The one file, if it is a TumorTwin patient's; else empty.
  std::string patient_file() const;
};

/// One follow-up scan on a part of the mesh.
struct Scan {
  /// As a density. For an outline, each label has its level.
  NodalValues density(const std::vector<double> &levels) const;

  double time;
  bool is_held_back;
  NodalValues covered;           ///< 1 where the image has a value, else 0.
  std::vector<NodalValues> data; ///< The density; or for each level, the indicator of its outline.
};

/// A patient's follow-up scans, in the order of time.
struct Scans {
  /// `start` is the date of day 0. Collective over the parts of the mesh.
  Scans(const ScanSettings &settings, std::optional<Date> start, ImageTransfer &images);

  bool are_outlines() const { return !levels.empty(); }
  const Scan &last_fitted() const;

  std::vector<Scan> list;
  std::vector<double> levels;  ///< The values of u that outlines show, lowest first.
  std::optional<double> noise; ///< Nothing if the fit is to estimate it.
  double noise_length;
};
} // namespace oncoqmc
