#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/table_patients.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/records/volume_sheet.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Role = Column::Role;
using Row = DoseTable::Row;
using Labelled = VolumeSheet::Labelled;

std::vector<Labelled> read_labels(const std::string &labels)
{
  std::vector<Labelled> list;
  for (const auto &[label, level] : parse_value_table(labels, "Scans/Labels"))
    list.push_back({label, level, 0, std::nullopt});
  std::sort(list.begin(), list.end(),
            [](const Labelled &a, const Labelled &b) { return a.level < b.level; });
  const auto have_one_level = [](const Labelled &a, const Labelled &b) {
    return a.level == b.level;
  };
  if (list.empty() || list.front().level <= 0 || list.back().level >= 1 ||
      std::adjacent_find(list.begin(), list.end(), have_one_level) != list.end())
    throw InputError("Scans/Labels", "each column of volumes needs its own level between 0 and 1",
                     "Say from which u on each shows, as in whole: 0.16, core: 0.8");
  return list;
}

/// The columns that a label names: by their very title if any has it, or else by its words.
std::vector<std::size_t> columns_named(const std::string &label,
                                       const std::vector<std::string> &titles)
{
  const VolumeTitle wanted(label);
  std::vector<std::size_t> exactly, loosely;
  for (std::size_t c = 0; c < titles.size(); ++c)
    if (fold(titles[c]) == fold(label))
      exactly.push_back(c);
    else if (!titles[c].empty() && VolumeTitle(titles[c]).names(wanted))
      loosely.push_back(c);
  return exactly.empty() ? loosely : exactly;
}

bool is_labelled(const std::string &title, const std::vector<Labelled> &labelled)
{
  return std::any_of(labelled.begin(), labelled.end(), [&](const Labelled &own) {
    return !columns_named(own.label, {title}).empty();
  });
}

std::optional<VolumeUnit> unit_in_cell(const std::string &cell)
{
  const VolumeTitle text(cell);
  return text.words.empty() && !text.has_two_units ? text.unit : std::nullopt;
}

InputTable read_rows(const std::string &file, const std::vector<Labelled> &labelled,
                     const std::string &patient)
{
  const auto has_label = [&](const std::string &title) { return is_labelled(title, labelled); };
  std::vector<std::string> labels;
  for (const Labelled &own : labelled)
    labels.push_back(own.label);

  InputTable::Kind kind;
  kind.likeness_to_header = [&](const std::vector<std::string> &cells) {
    const bool is_header = std::any_of(cells.begin(), cells.end(), gives_time) &&
                           std::any_of(cells.begin(), cells.end(), has_label);
    return is_header ? InputTable::Likeness::certain : InputTable::Likeness::none;
  };
  kind.gives_time = gives_time;
  kind.is_unit = [&](const std::string &title, const std::string &cell) {
    return has_label(title) ? unit_in_cell(cell).has_value() : is_unit_of_time(title, cell);
  };
  kind.cause_without_header = "no row names a column of days or dates, and one of the Scans/Labels";
  kind.remedy_without_header = format("Save it as CSV that starts with: day, {}; in days and in mL "
                                      "or mm3. Or let the Labels name just its columns",
                                      join(labels));
  InputTable table = InputTable::read(file, kind);
  keep_one_patient(table, {patient, patient_parameter, is_known_title});
  return table;
}

void find_column(Labelled &own, const InputTable &table)
{
  const std::vector<std::size_t> found = columns_named(own.label, table.titles);
  if (found.size() != 1)
    throw InputError(
        table.file,
        format("{} column is titled {}", found.empty() ? "no" : "more than one", quote(own.label)),
        "Give Scans/Labels one title for each level, with a unit such as mL or mm3 or with none");
  own.column = found[0];
  const VolumeTitle title(table.titles[own.column]);
  if (title.has_two_units)
    throw InputError(table.file,
                     format("the title {} has two units", quote(table.titles[own.column])),
                     "Keep the right one");
  own.unit = title.unit;
}

void take_unit_from_row(Labelled &own, const Row &units)
{
  const std::string &cell = units.cells[own.column];
  if (is_gap(cell))
    return;
  const std::optional<VolumeUnit> unit = unit_in_cell(cell);
  if (!unit)
    units.refuse(format("the unit of {} is unknown", quote(own.label)),
                 "Write mL, cm3 or mm3, or nothing");
  if (own.unit && *own.unit != *unit)
    units.refuse(format("the unit contradicts the title of {}", quote(own.label)),
                 "Keep the right one");
  own.unit = unit;
}
} // namespace

VolumeSheet::VolumeSheet(const std::string &file, const std::string &labels,
                         const std::string &patient)
    : labelled(read_labels(labels)), table(read_rows(file, labelled, patient), Event::scan)
{
  for (Column &column : table.columns)
    if (column.role == Role::end)
      column.role = Role::note; // A scan has no end, but the radiotherapy beside it may.
  for (Labelled &own : labelled) {
    find_column(own, table);
    if (table.units)
      take_unit_from_row(own, *table.units);
    table.columns[own.column].role = Role::note;
  }

  // A visit without any volume is no scan, and need not even have a time.
  const auto has_no_volume = [&](const Row &row) {
    return std::all_of(labelled.begin(), labelled.end(),
                       [&](const Labelled &own) { return is_gap(row.cells[own.column]); });
  };
  std::vector<Row> &rows = table.rows;
  rows.erase(std::remove_if(rows.begin(), rows.end(), has_no_volume), rows.end());
}

void VolumeSheet::require_scan() const
{
  if (table.rows.empty())
    throw InputError(table.file, "no row has a volume", "Add one row for each scan");
}
} // namespace oncoqmc
