#pragma once

#include <oncoqmc/records/schedule_file/dose_table.h>
#include <oncoqmc/records/volume_words.h>

namespace oncoqmc {
/// A table of volumes as text: one patient's scans, and the columns that the labels name.
struct VolumeSheet {
  struct Labelled {
    std::string label;
    double level;
    std::size_t column = 0;
    std::optional<VolumeUnit> unit; ///< From its title, or from a row of units below that.
  };

  /// `labels` and `patient` are the values of those parameters.
  VolumeSheet(const std::string &file, const std::string &labels, const std::string &patient);

  void require_scan() const;

  std::vector<Labelled> labelled; ///< Lowest level first.
  DoseTable table;                ///< Each of its rows has a volume.
};
} // namespace oncoqmc
