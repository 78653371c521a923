#pragma once

#include <oncoqmc/model/schedule_file/dose_table.h>
#include <oncoqmc/model/volume_words.h>

namespace oncoqmc {
/// A table of volumes as text: one patient's rows, and the columns that the labels name.
struct VolumeSheet {
  struct Labelled {
    std::string label;
    double level;
    std::size_t column = 0;
    std::optional<VolumeUnit> unit; ///< From its title, or from a row of units below that.
  };

  /// Finds the header among title rows, and sets aside repeated headers, rows of units or of means,
  /// and other patients. `labels` and `patient` are the values of those parameters.
  VolumeSheet(const std::string &file, const std::string &labels, const std::string &patient);

  DoseTable table;                      ///< Its columns of times are those of a schedule.
  std::vector<Labelled> labelled;       ///< Lowest level first.
  std::optional<VolumeUnit> unit_above; ///< That a line above the header names.
};
} // namespace oncoqmc
