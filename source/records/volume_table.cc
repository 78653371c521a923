#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/records/schedule_file/row_times.h>
#include <oncoqmc/records/volume_sheet.h>
#include <oncoqmc/records/volume_table.h>

#include <algorithm>
#include <map>
#include <set>

namespace oncoqmc {
namespace {
using Role = Column::Role;
using TextRow = DoseTable::Row;
using Labelled = VolumeSheet::Labelled;

constexpr const char *name_the_unit = "Put the unit into each title, as in: whole (mL), core (mL)";

/// Turns cells into mm^3, or in 2D into mm^2. A unit may stand in the cell, in a column of units,
/// in the title or above the table. A table that names none at all is in mm^3.
class VolumeReader {
public:
  VolumeReader(const VolumeSheet &sheet, const VolumeTable::Request &request)
      : sheet(sheet), request(request)
  {
  }

  std::vector<LevelVolume> read(const TextRow &row)
  {
    std::vector<LevelVolume> volumes;
    for (const Labelled &column : sheet.labelled)
      if (!is_gap(row.cells[column.column]))
        volumes.push_back({column.level, read_cell(row, column)});
    return volumes;
  }

  /// Call this after the last row.
  void check_units() const
  {
    const std::string &file = request.file;
    const unsigned d = request.dimension;
    if (first_without_unit && has_larger_unit)
      first_without_unit->refuse("this volume has no unit, but others have one", name_the_unit);
    if (unit_of_remark && unit_of_remark->size != 1)
      logging::warn(
          format("{}: the volumes are taken as cm^{}, as a line above or below the table says. {}.",
                 file, d, name_the_unit));
    // Few tumours that are followed are this small, and none is larger in mL.
    const double suspicious = d == 3 ? 500 : 50;
    if (first_without_unit && !has_unit && largest > 0 && largest < suspicious)
      logging::warn(format(
          "{} names no unit, so its volumes are taken as mm^{}; but the largest is only {:g}. {}.",
          file, d, largest, name_the_unit));
  }

private:
  double read_cell(const TextRow &row, const Labelled &column)
  {
    const NumberCell cell(row.cells[column.column]);
    const std::optional<VolumeUnit> unit = unit_of(row, column, cell);
    const double size = unit ? unit->size : 1;
    if (unit && unit->dimension != request.dimension)
      row.refuse(unit->dimension == 3 ? "this is a volume, but the mesh is 2D"
                                      : "this is an area, but the mesh is 3D",
                 "Use a 3D mesh or a Mesh/Sphere radius for volumes, and a 2D mesh for areas");
    constexpr double largest_tumour = 999'999; // In mm^3, so that 1.200 mL is never 1200 mL.
    const double volume =
        size * sheet.table.number(row, column.column, cell.number, "volume", largest_tumour / size);
    if (volume > request.largest)
      row.refuse(
          format("{:.6g} mm^{} is more than the whole mesh holds", volume, request.dimension),
          "Check the unit, or use a larger mesh");
    largest = std::max(largest, volume);
    has_unit = has_unit || unit;
    has_larger_unit = has_larger_unit || size != 1;
    if (!unit && volume > 0 && !first_without_unit)
      first_without_unit = row;
    return volume;
  }

  std::optional<VolumeUnit> unit_of(const TextRow &row, const Labelled &column,
                                    const NumberCell &cell)
  {
    std::optional<VolumeUnit> unit = column.unit;
    for (const std::string &text : {cell.rest, sheet.table.cell(row, Role::unit)}) {
      if (text.empty())
        continue;
      const VolumeTitle own(text);
      if (!own.unit || own.has_two_units || !own.words.empty())
        row.refuse("the volume is not a number with a known unit",
                   "Write mL, cm3 or mm3, or nothing");
      if (unit && *unit != *own.unit)
        row.refuse("the volume has two units that differ", "Keep the right one");
      unit = own.unit;
    }
    if (!unit && !unit_of_remark)
      unit_of_remark = find_unit_in_remarks();
    return unit ? unit : unit_of_remark;
  }

  std::optional<VolumeUnit> find_unit_in_remarks() const
  {
    const auto size_of = [](const std::string &text) -> std::optional<double> {
      const VolumeTitle title(text);
      if (!title.unit || title.has_two_units)
        return std::nullopt;
      return title.unit->size;
    };
    const std::optional<std::string> remark = sheet.table.remark_on_unit("volume", size_of);
    return remark ? VolumeTitle(*remark).unit : std::nullopt;
  }

  const VolumeSheet &sheet;
  const VolumeTable::Request &request;
  std::optional<TextRow> first_without_unit;
  std::optional<VolumeUnit> unit_of_remark; ///< If a cell has needed it.
  bool has_unit = false, has_larger_unit = false;
  double largest = 0;
};

bool is_nested(const std::vector<LevelVolume> &volumes)
{
  return std::is_sorted(
      volumes.begin(), volumes.end(),
      [](const LevelVolume &a, const LevelVolume &b) { return a.volume > b.volume; });
}

/// A higher level's region lies within a lower one's. A row that says otherwise is a slip; a table
/// that always does has other columns than the labels think.
void make_nested(std::vector<VolumeTable::Row> &rows, const DoseTable &table)
{
  const auto is_inverted = [](const VolumeTable::Row &row) { return !is_nested(row.volumes); };
  if (rows.size() > 2 && std::all_of(rows.begin(), rows.end(), is_inverted))
    throw InputError("Scans/Labels",
                     format("in every row of {}, a higher level has the larger volume", table.file),
                     "Give the lowest level to the whole tumour, whose volume includes the others");
  for (std::size_t r = 0; r < rows.size(); ++r) {
    if (!is_inverted(rows[r]))
      continue;
    logging::warn(format("{}: a higher level has a larger volume than the one that should include "
                         "it. The latter is raised to match.",
                         table.rows[r].place));
    std::vector<LevelVolume> &volumes = rows[r].volumes;
    for (std::size_t l = volumes.size() - 1; l > 0; --l)
      volumes[l - 1].volume = std::max(volumes[l - 1].volume, volumes[l].volume);
  }
}

/// Whether the rows come in groups by a column's entries, and their time starts anew with a group.
bool time_starts_anew_by(const DoseTable &table, std::size_t column,
                         const std::vector<double> &times)
{
  std::set<std::string> groups = {table.rows[0].cells[column]};
  bool starts_anew = false;
  for (std::size_t r = 1; r < table.rows.size(); ++r) {
    const std::string &entry = table.rows[r].cells[column];
    const bool is_same_group = entry.empty() || entry == table.rows[r - 1].cells[column];
    const bool goes_back = times[r] < times[r - 1];
    if (is_same_group ? goes_back : !groups.insert(entry).second)
      return false;
    starts_anew = starts_anew || goes_back;
  }
  return starts_anew && groups.size() < table.rows.size();
}

/// Whether a column's entries take turns, and each is as often there as a patient's would be.
bool takes_turns(const DoseTable &table, std::size_t column)
{
  std::map<std::string, unsigned> counts;
  std::size_t n_runs = 0;
  for (std::size_t r = 0; r < table.rows.size(); ++r) {
    const std::string &entry = table.rows[r].cells[column];
    ++counts[entry];
    n_runs += r == 0 || entry != table.rows[r - 1].cells[column] ? 1 : 0;
  }
  const auto may_be_patient = [](const auto &group) {
    return !group.first.empty() && group.second > 1;
  };
  return n_runs > counts.size() && std::all_of(counts.begin(), counts.end(), may_be_patient);
}

/// Patients may stand under a title that nobody knows.
void warn_of_groups(const DoseTable &table, const std::vector<double> &times)
{
  for (const std::size_t c : table.all(Role::unknown))
    if (time_starts_anew_by(table, c, times) || takes_turns(table, c))
      logging::warn(format("{}: the rows are taken as one patient's, though {} parts them into "
                           "series that overlap in time. If that tells patients apart, title it "
                           "patient, or else as a note.",
                           table.file, quote(table.titles[c])));
}
} // namespace

VolumeTable::VolumeTable(const Request &request)
{
  const VolumeSheet sheet(request.file, request.labels, request.patient);
  for (const Labelled &column : sheet.labelled)
    levels.push_back(column.level);
  if (request.may_be_empty && sheet.table.rows.empty())
    return;
  sheet.require_scan();

  const DoseTable &table = sheet.table;
  VolumeReader reader(sheet, request);
  for (const TextRow &row : table.rows)
    rows.push_back({0, reader.read(row)});
  reader.check_units();
  make_nested(rows, table);

  const RowTimes times(table, request.start);
  if (!request.start && !request.starts_at_first_date && !times.has_day_numbers)
    throw InputError(request.file, "the scans have dates, but day 0 has none",
                     "Set Schedule/Start date, or give days");
  start = times.start;
  warn_of_groups(table, times.first);
  std::set<double> days;
  for (std::size_t r = 0; r < rows.size(); ++r) {
    // The time of day of the first scan must not put it after day 0.
    rows[r].time = times.start && times.first[r] >= 0 && times.first[r] < 1 ? 0 : times.first[r];
    if (rows[r].time < 0)
      table.rows[r].refuse("this scan lies before day 0",
                           "Remove it, or make its date the Schedule/Start date");
    if (!days.insert(rows[r].time).second)
      table.rows[r].refuse(format("another row is of day {:g} too", rows[r].time),
                           "Keep one row for each scan, with the sum over its lesions");
  }
  std::sort(rows.begin(), rows.end(), [](const Row &a, const Row &b) { return a.time < b.time; });
}

std::optional<Date> find_start_of_volumes(const std::string &file, const std::string &labels,
                                          const std::string &patient)
{
  const VolumeSheet sheet(file, labels, patient);
  sheet.require_scan();
  return RowTimes(sheet.table, std::nullopt).start;
}
} // namespace oncoqmc
