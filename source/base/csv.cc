#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>

#include <algorithm>

namespace oncoqmc {
CsvFile parse_csv(const std::string &content, char separator, const std::string &file)
{
  const std::string text = content + '\n';
  CsvFile csv{separator, {}};
  CsvFile::Row row{1, {}};
  std::string cell;
  std::size_t line = 1;
  bool in_quotes = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char letter = text[i];
    line += letter == '\n' ? 1 : 0;
    if (letter == '"' && in_quotes && text[i + 1] == '"')
      cell += text[++i];
    else if (letter == '"' && (in_quotes || trim(cell).empty()))
      in_quotes = !in_quotes;
    else if (in_quotes || (letter != separator && letter != '\n'))
      cell += letter;
    else {
      row.cells.push_back(trim(std::exchange(cell, "")));
      if (letter != '\n')
        continue;
      const bool empty = std::all_of(row.cells.begin(), row.cells.end(),
                                     [](const std::string &value) { return value.empty(); });
      if (!empty && !starts_with(row.cells[0], "# ") && row.cells[0] != "#")
        csv.rows.push_back(row);
      row = {line, {}};
    }
  }
  if (in_quotes)
    throw InputError(format("{}:{}", file, row.line), "a quotation mark is never closed",
                     "Close or remove it");
  return csv;
}

std::string csv_text(const std::string &text)
{
  const bool like_formula = text.find_first_of("=+-@\t\r") == 0;
  std::string cell = like_formula ? "'" + text : text;
  if (cell.find_first_of(",;\"\t\r\n") == std::string::npos)
    return cell;
  return '"' + replace_all(cell, "\"", "\"\"") + '"';
}
} // namespace oncoqmc
