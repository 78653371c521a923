#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/schedule_file/dose_table.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Role = Column::Role;

constexpr std::size_t most_title_rows = 200, most_columns = 1000, most_rows = 100'000;

bool has_digit(const std::string &text)
{
  return text.find_first_of("0123456789") != std::string::npos;
}

/// A title such as "Start date: 2026-03-02, total dose: 60 Gy" has the words of a header, but has
/// numbers among them.
bool is_header(const std::vector<std::string> &cells)
{
  bool has_time = false, has_dose = false;
  for (const auto &cell : cells) {
    const Column column(cell);
    const auto words = split_words(cell);
    if (std::any_of(words.begin(), words.end(),
                    [](const std::string &word) { return to_number(word).value_or(0) > 2; }))
      continue;
    has_time = has_time || column.role == Role::day || column.role == Role::date;
    has_dose = has_dose || column.holds_doses();
  }
  return has_time && has_dose;
}

/// Whether the row gives no time, as rows of units and of totals do not.
bool is_timeless(const DoseTable &table, const DoseTable::Row &row)
{
  return !has_digit(table.cell(row, Role::day) + table.cell(row, Role::date));
}

bool is_total(const DoseTable &table, const DoseTable::Row &row)
{
  const auto says_total = [](const std::string &cell) {
    const auto words = split_words(replace_all(lower_case(cell), ":", " "));
    return std::any_of(words.begin(), words.end(), [](const std::string &word) {
      return is_one_of(word, "total, totals, subtotal, sum, summe, gesamt");
    });
  };
  const std::string time = table.cell(row, Role::day) + " " + table.cell(row, Role::date);
  return says_total(time) ||
         (is_timeless(table, row) && std::any_of(row.cells.begin(), row.cells.end(), says_total));
}

bool take_units(DoseTable &table, const DoseTable::Row &row)
{
  bool found = false;
  for (std::size_t c = 0; c < row.cells.size() && is_timeless(table, row); ++c) {
    Column &column = table.columns[c];
    const auto unit = column.holds_doses() ? to_dose_unit(row.cells[c]) : std::nullopt;
    const auto time_unit = column.role == Role::day ? to_time_unit(row.cells[c]) : std::nullopt;
    if (unit && column.unit && unit->name != column.unit->name)
      row.refuse(format("the unit contradicts the title {}", quote(column.title)),
                 "Keep the right one");
    column.unit = unit ? unit : column.unit;
    column.time_unit = time_unit ? time_unit : column.time_unit;
    found = found || unit || time_unit;
  }
  return found;
}

/// A line above the table may say "Doses in cGy". It is not quoted, as it may name the patient.
void take_unit_from_title(DoseTable &table, const std::vector<std::string> &lines)
{
  for (const auto &line : lines)
    if (const auto unit = find_dose_unit(line);
        unit && unit->in_gray != 1 && !table.find(Role::unit))
      for (Column &column : table.columns)
        if (column.holds_doses() && !column.unit) {
          column.unit = unit;
          column.unit_is_a_guess = true;
        }
}

void add_row(DoseTable &table, const CsvFile::Row &source, const CsvFile::Row &header)
{
  DoseTable::Row row{format("{}:{}", table.file, source.line), source.cells};
  for (std::size_t c = table.columns.size(); c < row.cells.size(); ++c)
    if (!row.cells[c].empty())
      row.refuse("this row has more cells than the header",
                 "Write decimals with a point, or separate the cells by semicolons");
  row.cells.resize(table.columns.size());
  if (row.cells != header.cells && !(table.rows.empty() && take_units(table, row)))
    (is_total(table, row) ? table.totals : table.rows).push_back(std::move(row));
}
} // namespace

DoseTable read_csv_table(const std::string &text, const std::string &file)
{
  for (const char separator : {',', ';', '\t', '|'}) {
    const auto rows = parse_csv(text, separator, file).rows;
    for (std::size_t h = 0; h < std::min(rows.size(), most_title_rows); ++h) {
      if (rows[h].cells.size() > most_columns || !is_header(rows[h].cells))
        continue;
      if (rows.size() > most_rows)
        throw InputError(file, format("the table has more than {} rows", most_rows),
                         "Keep one patient's doses");
      DoseTable table{file, std::vector<Column>(rows[h].cells.begin(), rows[h].cells.end())};
      table.has_decimal_commas = separator == ';';
      for (std::size_t r = h + 1; r < rows.size(); ++r)
        add_row(table, rows[r], rows[h]);
      auto above = split_lines(text);
      above.resize(rows[h].line - 1);
      take_unit_from_title(table, above);
      return table;
    }
  }
  throw InputError(file, "no row names the columns", "Start the table with: day, therapy, dose");
}
} // namespace oncoqmc
