#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/model/volume_sheet.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
using Role = Column::Role;
using Row = DoseTable::Row;
using Labelled = VolumeSheet::Labelled;

constexpr std::size_t most_title_rows = 200, most_columns = 1000, most_rows = 1'000'000;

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

bool gives_time(const Column &column)
{
  return column.role == Role::day || column.role == Role::date;
}

bool is_header(const std::vector<std::string> &cells, const std::vector<Labelled> &labelled)
{
  const auto is_time = [](const std::string &cell) { return gives_time(Column(cell)); };
  const auto is_there = [&](const Labelled &own) {
    return !columns_named(own.label, cells).empty();
  };
  return cells.size() <= most_columns && std::any_of(cells.begin(), cells.end(), is_time) &&
         std::any_of(labelled.begin(), labelled.end(), is_there);
}

/// The rows of a file from its header on.
CsvFile from_header_on(const std::string &text, const std::string &file,
                       const std::vector<Labelled> &labelled)
{
  for (const char separator : {',', ';', '\t', '|'}) {
    CsvFile csv = parse_csv(text, separator, file);
    if (csv.rows.size() > most_rows)
      throw InputError(file, format("the table has more than {} rows", most_rows), "Split it");
    for (std::size_t h = 0; h < std::min(csv.rows.size(), most_title_rows); ++h)
      if (is_header(csv.rows[h].cells, labelled)) {
        csv.rows.erase(csv.rows.begin(), csv.rows.begin() + static_cast<std::ptrdiff_t>(h));
        return csv;
      }
  }
  std::vector<std::string> labels;
  for (const Labelled &own : labelled)
    labels.push_back(own.label);
  throw InputError(file, "no row names a column of days or dates, and one of the Scans/Labels",
                   format("Save it as CSV that starts with: day, {}; in days and in mL or mm3. Or "
                          "let the Labels name just its columns",
                          join(labels)));
}

void find_columns(VolumeSheet &sheet, const std::vector<std::string> &titles)
{
  DoseTable &table = sheet.table;
  for (const std::string &title : titles)
    if (Column &column = table.columns.emplace_back(title); column.role == Role::end)
      column.role = Role::note; // A scan has no end, but the radiotherapy beside it may.
  for (Labelled &own : sheet.labelled) {
    const std::vector<std::size_t> found = columns_named(own.label, titles);
    if (found.size() != 1)
      throw InputError(
          table.file,
          format("{} column is titled {}", found.empty() ? "no" : "more than one",
                 quote(own.label)),
          "Give Scans/Labels one title for each level, with a unit such as mL or mm3 or with none");
    const VolumeTitle title(titles[found[0]]);
    if (title.has_two_units)
      throw InputError(table.file, format("the title {} has two units", quote(titles[found[0]])),
                       "Keep the right one");
    own.column = found[0];
    own.unit = title.unit;
    table.columns[own.column].role = Role::note;
  }
}

/// The cells of a row that give its time.
std::string time_of(const DoseTable &table, const Row &row)
{
  std::string text;
  for (std::size_t c = 0; c < table.columns.size(); ++c)
    if (gives_time(table.columns[c]))
      text += row.cells[c] + " ";
  return text;
}

bool is_timeless(const DoseTable &table, const Row &row)
{
  return time_of(table, row).find_first_of("0123456789") == std::string::npos;
}

/// Returns whether the row is one of units.
bool take_units(VolumeSheet &sheet, const Row &row)
{
  bool found = false;
  for (Labelled &own : sheet.labelled) {
    const VolumeTitle cell(row.cells[own.column]);
    if (!cell.unit || !cell.words.empty())
      continue;
    if (own.unit && *own.unit != *cell.unit)
      row.refuse(format("the unit contradicts the title of {}", quote(own.label)),
                 "Keep the right one");
    own.unit = cell.unit;
    found = true;
  }
  for (std::size_t c = 0; c < row.cells.size() && found; ++c)
    if (Column &column = sheet.table.columns[c];
        column.role == Role::day && !row.cells[c].empty()) {
      column.time_unit = to_time_unit(row.cells[c]);
      column.has_other_words = column.has_other_words || !column.time_unit;
    }
  return found;
}

bool sums_up_others(const Row &row)
{
  return std::any_of(row.cells.begin(), row.cells.end(), [](const std::string &cell) {
    return is_one_of(fold(replace_all(cell, ":", "")), "total, sum, mean, average, median");
  });
}

void add_rows(VolumeSheet &sheet, const CsvFile &csv)
{
  DoseTable &table = sheet.table;
  for (const CsvFile::Row &source : csv.rows) {
    Row row{format("{}:{}", table.file, source.line), source.cells};
    for (std::size_t c = table.columns.size(); c < row.cells.size(); ++c)
      if (!row.cells[c].empty())
        row.refuse("this row has more cells than the header",
                   "Write decimals with a point, or separate the cells by semicolons");
    row.cells.resize(table.columns.size());
    if (row.cells == csv.rows[0].cells)
      continue;
    if (is_timeless(table, row) &&
        (sums_up_others(row) || (table.rows.empty() && take_units(sheet, row))))
      continue;
    table.rows.push_back(std::move(row));
  }
}

/// No message quotes a patient, who may go by name.
void keep_patient(DoseTable &table, const std::string &patient)
{
  // A bare "id" may number the scans, so any other such column comes first.
  std::vector<std::size_t> columns = table.all(Role::patient);
  std::stable_partition(columns.begin(), columns.end(),
                        [&](std::size_t c) { return fold(table.columns[c].title) != "id"; });
  if (columns.empty()) {
    if (!patient.empty())
      throw InputError("Scans/Patient", table.file + " has no column of patients",
                       "Title one patient, or leave this empty");
    return;
  }
  std::set<std::string> patients;
  std::string current; // Merged cells name a patient in the first row only.
  std::vector<Row> kept;
  for (Row &row : table.rows) {
    if (!row.cells[columns[0]].empty())
      patients.insert(current = fold(row.cells[columns[0]]));
    if (patient.empty() || current == fold(patient))
      kept.push_back(std::move(row));
  }
  if (patient.empty() && patients.size() > 1)
    throw InputError("Scans/Patient",
                     format("{} holds {} patients, by its column {}", table.file, patients.size(),
                            quote(table.columns[columns[0]].title)),
                     "Choose one; in the table of \"oncoqmc cohort\", by a column Scans/Patient");
  if (!patient.empty() && kept.empty())
    throw InputError(
        "Scans/Patient", table.file + " has no row of this patient",
        format("Give an entry of its column {}", quote(table.columns[columns[0]].title)));
  table.rows = std::move(kept);
}
} // namespace

VolumeSheet::VolumeSheet(const std::string &file, const std::string &labels,
                         const std::string &patient)
    : table{file}, labelled(read_labels(labels))
{
  const std::string text = read_text(file);
  const CsvFile csv = from_header_on(text, file, labelled);
  table.has_decimal_commas = csv.separator == ';';
  find_columns(*this, csv.rows[0].cells);
  add_rows(*this, csv);
  keep_patient(table, patient);

  std::vector<std::string> above = split_lines(text);
  above.resize(csv.rows[0].line - 1);
  for (const std::string &line : above)
    if (const VolumeTitle title(line); title.unit && !title.has_two_units)
      unit_above = title.unit;
}
} // namespace oncoqmc
