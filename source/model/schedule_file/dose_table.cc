#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/model/schedule_file/dose_table.h>

#include <regex>

namespace oncoqmc {
void DoseTable::Row::refuse(const std::string &cause, const std::string &remedy) const
{
  throw InputError(place, cause, remedy);
}

std::vector<std::size_t> DoseTable::all(Column::Role role) const
{
  std::vector<std::size_t> indices;
  for (std::size_t c = 0; c < columns.size(); ++c)
    if (columns[c].role == role)
      indices.push_back(c);
  return indices;
}

std::optional<std::size_t> DoseTable::find(Column::Role role) const
{
  const auto indices = all(role);
  return indices.empty() ? std::nullopt : std::optional(indices[0]);
}

std::string DoseTable::cell(const Row &row, Column::Role role) const
{
  const auto column = find(role);
  return column ? row.cells[*column] : "";
}

double DoseTable::number(const Row &row, const std::string &text, const std::string &what) const
{
  static const std::regex like_thousands(R"([1-9]\d{0,2},\d{3})");
  if (!has_decimal_commas && text.size() < 9 && std::regex_match(text, like_thousands))
    row.refuse(format("the comma in the {} {} can be read in two ways", what, quote(text)),
               "Write decimals with a point, and no thousands separators");
  // Text is not quoted: in a row whose cells have slipped, it may be a name.
  const auto value = to_number(replace_all(text, ",", "."));
  if (!value || *value < 0)
    row.refuse(format("the {} is {}", what,
                      text.empty() ? "missing"
                      : value      ? "negative"
                                   : "not a number"),
               "Correct it, or remove the row");
  return *value;
}
} // namespace oncoqmc
