#pragma once

#include <oncoqmc/records/calendar.h>
#include <oncoqmc/records/shown_density.h>

namespace oncoqmc {
/// One patient's volumes by day, from a spreadsheet saved as CSV.
struct VolumeTable {
  /// What to read, and what is known beforehand.
  struct Request {
    std::string file;
    std::string labels;  ///< The columns and their levels, as in "whole: 0.16, core: 0.8".
    std::string patient; ///< May be empty, unless the table has several.
    unsigned dimension;  ///< In 2D the cells are areas.
    double largest;      ///< No volume can be larger: the mesh's own.
    std::optional<Date> start;
    bool starts_at_first_date; ///< Without a `start`; else dates need one.
    bool may_be_empty = false; ///< Whether other columns than these have the scans.
  };

  struct Row {
    double time;
    std::vector<LevelVolume> volumes; ///< In mm^3, lowest level first; without the gaps.
  };

  explicit VolumeTable(const Request &request);

  std::vector<double> levels; ///< Lowest first.
  std::vector<Row> rows;      ///< In the order of time; each has at least one volume.
  std::optional<Date> start;  ///< The date of day 0, if it is known.
};

/// The date that a table gives day 0, if the tumour starts from it. This needs no mesh.
std::optional<Date> find_start_of_volumes(const std::string &file, const std::string &labels,
                                          const std::string &patient);
} // namespace oncoqmc
