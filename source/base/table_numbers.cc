// The numbers in a table's cells, and the units that its remarks give them.
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/input_table.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr const char *digits = "0123456789";
constexpr std::size_t longest_number = 200;

/// Whether a text is one to three digits, a point or a comma, and three more digits.
bool may_be_thousands(const std::string &text)
{
  const std::size_t mark = text.find_first_not_of(digits);
  return mark >= 1 && mark <= 3 && text.size() == mark + 4 && text[0] != '0' &&
         (text[mark] == '.' || text[mark] == ',') && text.find_last_not_of(digits) == mark;
}

/// The clauses of the remarks, without what they say of a scan's voxels.
std::vector<std::string> clauses_of(const std::vector<std::string> &remarks)
{
  static const Regex on_voxels(
      R"((\d[\d.x ]*\w+ )?(voxel|pixel|resolution|spacing|slice|isotropic).*)", Regex::icase);
  std::vector<std::string> clauses;
  for (const std::string &remark : remarks)
    for (const std::string &clause : split(replace_all(remark, ";", ","), ','))
      clauses.push_back(std::regex_replace(clause.substr(0, longest_number), on_voxels, ""));
  return clauses;
}

/// The word after "in" or "unit", if it is a unit.
std::optional<std::string> declared_unit(const std::string &clause,
                                         const InputTable::SizeOfUnit &size_of)
{
  const std::vector<std::string> words = split_words(replace_all(clause, ":", " "));
  for (std::size_t w = 1; w < words.size(); ++w)
    if (is_one_of(lower_case(words[w - 1]), "in, (in, unit, units") && size_of(words[w]))
      return words[w];
  return std::nullopt;
}
} // namespace

bool has_digit(const std::string &text)
{
  return text.find_first_of(digits) != std::string::npos;
}

bool is_gap(const std::string &cell)
{
  return cell.empty() ||
         is_one_of(fold(cell),
                   "na, n/a, n.a., #n/a, nan, null, none, missing, nd, n.d., -, --, ?, .");
}

NumberCell::NumberCell(const std::string &text)
{
  static const Regex leading(R"([-+]?[\d.,]+(?:[ '][\d.,]+)*(?:[eE][-+]?\d+)?)"),
      by_spaces(R"(\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?)"),
      by_commas(R"([1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:,\d{3}){2,}))"),
      by_points(R"([1-9]\d{0,2}(?:(?:\.\d{3})+,\d+|(?:\.\d{3}){2,}))");
  std::smatch found;
  if (text.size() > longest_number || to_number(text) ||
      !std::regex_search(text, found, leading, std::regex_constants::match_continuous)) {
    number = text;
    return;
  }
  number = found.str();
  rest = trim(found.suffix().str());
  if (std::regex_match(number, by_spaces))
    number = replace_all(replace_all(number, " ", ""), "'", "");
  else if (std::regex_match(number, by_commas))
    number = replace_all(number, ",", "");
  else if (std::regex_match(number, by_points))
    number = replace_all(number, ".", "");
}

void InputTable::DecimalMarks::note(const std::string &cell)
{
  if (cell.find_first_of(".,") == std::string::npos)
    return;
  const std::string number = NumberCell(cell).number;
  if (may_be_thousands(number) || !to_number(replace_all(number, ",", ".")))
    return;
  point = point || number.find('.') != std::string::npos;
  comma = comma || number.find(',') != std::string::npos;
}

std::string InputTable::plain_number(const Row &row, std::size_t column, const std::string &text,
                                     const std::string &what, double largest) const
{
  const NumberCell cell(text);
  std::string decimal = replace_all(cell.number, ",", ".");
  if (!cell.rest.empty() || !to_number(decimal))
    return text;
  if (!may_be_thousands(cell.number))
    return decimal;

  const bool has_comma = decimal != cell.number;
  const DecimalMarks marks = column < decimal_marks.size() ? decimal_marks[column] : DecimalMarks();
  const bool column_agrees = has_comma ? marks.comma : marks.point;
  const bool column_disagrees = has_comma ? marks.point : marks.comma;
  // Spreadsheets separate cells by semicolons where the comma is the decimal mark.
  const bool suits_separator = separator == (has_comma ? ';' : ',');
  const bool are_thousands_too_many = 1000 * *to_number(decimal) > largest;
  if ((column_agrees && !column_disagrees) ||
      (are_thousands_too_many && (suits_separator || !has_comma)))
    return decimal;

  const char *mark = has_comma ? "comma" : "point";
  if (!suits_separator || column_disagrees)
    row.refuse(format("the {} in the {} {} can be read in two ways", mark, what, quote(text)),
               "Write no thousands separators, and more or fewer than three decimals");
  // A program seldom ends its decimals with a zero.
  if (ends_with(decimal, "0"))
    logging::warn(format("{}: in the column {}, a {} before three digits is taken as a decimal {}. "
                         "If it separates thousands, remove it.",
                         file, quote(titles.at(column)), mark, mark));
  return decimal;
}

double InputTable::number(const Row &row, std::size_t column, const std::string &text,
                          const std::string &what, double largest) const
{
  const std::optional<double> value = to_number(plain_number(row, column, text, what, largest));
  if (value && *value >= 0)
    return *value;
  // Text is not quoted: in a row whose cells have slipped, it may be a name.
  const char *fault = value ? "negative" : "not a number";
  row.refuse(format("the {} is {}", what, text.empty() ? "missing" : fault),
             "Correct it, or remove the row");
}

std::optional<std::string> InputTable::remark_on_unit(const std::string &what,
                                                      const SizeOfUnit &size_of) const
{
  // "Volumes in mL" says more than "Smallest lesion: 10 mm3".
  std::vector<std::string> declared, mentioned;
  for (const std::string &clause : clauses_of(remarks))
    if (const std::optional<std::string> unit = declared_unit(clause, size_of))
      declared.push_back(*unit);
    else if (size_of(clause))
      mentioned.push_back(clause);

  const std::vector<std::string> &found = declared.empty() ? mentioned : declared;
  if (found.empty())
    return std::nullopt;
  const auto differs = [&](const std::string &text) { return size_of(text) != size_of(found[0]); };
  if (std::any_of(found.begin(), found.end(), differs))
    throw InputError(file, format("the lines around the table name several units of {}", what),
                     "Put the right unit into the column's title");
  return found[0];
}
} // namespace oncoqmc
