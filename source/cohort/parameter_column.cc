#include <oncoqmc/base/memory_files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/words.h>
#include <oncoqmc/cohort/parameter_column.h>
#include <oncoqmc/records/schedule_file/vocabulary.h>

#include <algorithm>
#include <filesystem>

namespace oncoqmc {
namespace {
using Row = InputTable::Row;

const std::vector<Parameter> &default_parameters()
{
  static const std::vector<Parameter> parameters = StudySettings().list();
  return parameters;
}

/// Where the brackets of a title's unit open, or its end.
std::size_t start_of_unit(const std::string &title)
{
  return std::min(title.find_first_of("(["), title.size());
}

/// Brackets, capital letters and the plural of days do not count.
bool is_same_unit(const std::string &text, const std::string &unit)
{
  const auto words_of = [](const std::string &spelled) {
    std::vector<std::string> words = Words(replace_all(spelled, "\u00B2", "^2")).all;
    for (std::string &word : words)
      word = to_time_unit(word) == 1 ? "day" : word;
    return join(words, "");
  };
  return words_of(text) == words_of(unit);
}

void require_own_unit(const std::string &unit, const Parameter &parameter, const std::string &place)
{
  const bool is_format_of_dates =
      parameter.allowed.find("date") != std::string::npos && Words(unit).has("date, dates, yyyy");
  if (says_no_unit(unit) || is_format_of_dates || is_same_unit(unit, parameter.unit))
    return;
  throw InputError(place, format("{} is not the unit of {}", quote(unit), parameter.path),
                   parameter.unit.empty() ? "Give its values without a unit"
                                          : "Give its values in " + parameter.unit);
}

/// The commas that stand between two digits, as in 7,5.
std::size_t count_tight_commas(const std::string &text)
{
  std::size_t count = 0;
  for (std::size_t at = 1; at + 1 < text.size(); ++at)
    if (text[at] == ',' && has_digit({text[at - 1]}) && has_digit({text[at + 1]}))
      ++count;
  return count;
}
} // namespace

const Parameter *find_parameter(const std::string &title)
{
  if (title.find('/') == std::string::npos)
    return nullptr;
  const std::string wanted = fold(join(split(title.substr(0, start_of_unit(title)), '/'), "/"));
  for (const Parameter &parameter : default_parameters())
    if (fold(parameter.path) == wanted)
      return &parameter;
  return nullptr;
}

bool is_unit_of_parameter(const std::string &title, const std::string &cell)
{
  if (to_number(cell))
    return false;
  const Parameter *parameter = find_parameter(title);
  if (!parameter || parameter->unit.empty())
    return false;
  const bool is_any_unit = to_time_unit(cell) || to_dose_unit(cell) ||
                           Words(cell).are("month, months, year, years, mm, cm, m");
  return is_same_unit(cell, parameter->unit) || (is_any_unit && !has_digit(cell));
}

ParameterColumn::ParameterColumn(const InputTable &table, std::size_t column)
    : table(table), column(column), parameter(find_parameter(table.titles[column])),
      directory(std::filesystem::current_path() / base_of_paths_in(table.file))
{
  const std::string &title = table.titles[column];
  if (!parameter) {
    std::vector<std::string> paths;
    for (const Parameter &known : default_parameters())
      paths.push_back(known.path);
    throw InputError(table.header_place, format("the column {} is no parameter", quote(title)),
                     format("Did you mean \"{}\"? \"oncoqmc parameters\" lists them all",
                            nearest(title, paths)));
  }
  if (path() == "Solver/Ranks per sample")
    throw InputError(table.header_place, "all patients must have the same Solver/Ranks per sample",
                     "Set it in the template");
  require_own_unit(title.substr(start_of_unit(title)), *parameter, table.header_place);
  if (table.units)
    require_own_unit(table.units->cells[column], *parameter, table.units->place);
}

bool ParameterColumn::takes_numbers() const
{
  const std::string &form = parameter->allowed;
  return starts_with(form, "a number") || starts_with(form, "numbers") ||
         starts_with(form, "a function") || starts_with(form, "a whole number");
}

bool ParameterColumn::takes_list_of_days() const
{
  return starts_with(parameter->allowed, "days");
}

void ParameterColumn::read(const Row &row, CohortRow &patient) const
{
  // A row that was cut short must not clear a patient's treatment.
  if (column >= row.as_written.size())
    row.refuse(format("this row has {} cells, and the header {}", row.as_written.size(),
                      table.titles.size()),
               "Give each column a cell, even if it is empty");

  const std::string &cell = row.cells[column];
  const bool is_numeric = takes_numbers() || takes_list_of_days();
  std::string value = path() == patient_parameter ? cell : row.as_written[column];
  if (is_numeric && !cell.empty() && is_gap(cell)) {
    patient.warnings.push_back(
        format("{}: {} is taken as an empty cell of {}.", row.place, quote(cell), path()));
    value.clear();
  } else if (is_numeric)
    try {
      value = with_decimal_point(row, patient);
    } catch (const InputError &error) {
      patient.error = error;
    }

  const bool is_empty_by_default = parameter->value.empty();
  if (!value.empty() || is_empty_by_default)
    patient.assignments.push_back({path(), value, row.place, directory});
}

std::string ParameterColumn::with_decimal_point(const Row &row, CohortRow &patient) const
{
  const std::string &cell = row.cells[column];
  const bool may_be_list = takes_list_of_days() || starts_with(parameter->allowed, "numbers");
  const NumberCell ungrouped(cell); // In a list, "7 100" is no number with thousands.
  std::string digits = may_be_list || !ungrouped.rest.empty() ? cell : ungrouped.number;
  const bool is_one_number = to_number(replace_all(digits, ",", ".")).has_value();
  const bool is_list = may_be_list && cell.find(',') != std::string::npos;
  // One dose serves for all fractions, but a place or a box takes several numbers.
  const bool is_rather_decimal = is_one_number && table.separator != ',' && !takes_list_of_days() &&
                                 parameter->unit != "mm" && path() != "Mesh/Box cells";
  if (is_list && !is_rather_decimal) {
    check_commas_of_list(row, patient);
    return cell;
  }
  if (!is_one_number) // It may name a file.
    return takes_list_of_days() || parameter->unit == "days" ? cell : row.as_written[column];
  if (starts_with(parameter->allowed, "a whole number"))
    return digits;

  constexpr double most_days = 10000;
  const double largest = parameter->unit == "days" ? most_days : 0;
  std::string number = table.plain_number(row, column, cell, path(), largest);
  if (is_list)
    patient.warnings.push_back(format("{}: the comma in {} is taken as a decimal comma, so {} is "
                                      "{}. For two values, put a space after it.",
                                      row.place, quote(cell), path(), number));
  return number;
}

/// Where commas do not separate the cells, they may be decimal commas.
void ParameterColumn::check_commas_of_list(const Row &row, CohortRow &patient) const
{
  const std::string &cell = row.cells[column];
  const std::size_t n_tight = count_tight_commas(cell);
  if (n_tight == 0 || table.separator == ',')
    return;
  if (cell.find(", ") != std::string::npos)
    row.refuse(format("the commas in {} of {} can be read in two ways", quote(cell), path()),
               "Write the decimals of a list with a point");
  if (n_tight == 1)
    patient.warnings.push_back(format("{}: the comma in {} is taken to separate two values of {}. "
                                      "If it is a decimal comma, write a point.",
                                      row.place, quote(cell), path()));
}
} // namespace oncoqmc
