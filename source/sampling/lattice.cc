#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/sampling/lattice.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr int file_format = 1;
constexpr std::string_view format_mark = "# oncoqmc lattice format ";

struct Row {
  std::string where;
  std::vector<long long> numbers;
};

std::vector<Row> read_rows(const std::vector<std::string> &lines, const std::string &file)
{
  std::vector<Row> rows;
  for (std::size_t n = 0; n < lines.size(); ++n) {
    Row row{format("{}:{}", file, n + 1), {}};
    if (starts_with(lines[n], format_mark) &&
        to_integer(lines[n].substr(format_mark.size())) > file_format)
      throw InputError(row.where, "the lattice was written by a later release", "Upgrade OncoQMC");
    std::string data = lines[n].substr(0, lines[n].find('#'));
    std::replace_if(
        data.begin(), data.end(), [](char letter) { return letter == ',' || letter == ';'; }, ' ');
    for (const auto &word : split_words(data)) {
      const auto number = to_integer(word);
      if (!number || *number < 0 || *number > 1LL << 32)
        throw InputError(row.where, quote(word) + " is not a whole number from 0 to 2^32",
                         "List the vector's components, and start other lines with #");
      row.numbers.push_back(*number);
    }
    if (!row.numbers.empty())
      rows.push_back(row);
  }
  if (rows.empty())
    throw InputError(file, "the file holds no generating vector",
                     "Make one with \"oncoqmc lattice\"");
  return rows;
}

Lattice parse_lattice(const std::string &text, const std::string &file)
{
  const auto lines = split_lines(text);
  auto rows = read_rows(lines, file);
  Lattice lattice;

  // Without its "# lattice" line, an LDData file still shows in its even second number.
  const bool announced = fold(lines[0]) == "# lattice" || fold(lines[0]) == "#lattice";
  const bool has_header = rows.size() > 2 && rows[1].numbers.size() == 1 &&
                          rows[1].numbers[0] > 1 && is_power_of_two(rows[1].numbers[0]);
  if (announced || has_header) {
    if (!has_header || rows[0].numbers[0] + 2 != static_cast<long long>(rows.size()))
      throw InputError(file, "the header does not fit the components that follow",
                       "Give the number of dimensions, then the number of points, a power of two, "
                       "then one component a line; check that the file is complete");
    lattice.max_points = rows[1].numbers[0];
    rows.erase(rows.begin(), rows.begin() + 2);
  }

  const std::size_t n_columns = rows[0].numbers.size();
  const long long first_index = std::min(rows[0].numbers[0], 1LL);
  for (const auto &[where, numbers] : rows) {
    const auto index = first_index + static_cast<long long>(lattice.components.size());
    if (numbers.size() != n_columns || n_columns > 2 || (n_columns == 2 && numbers[0] != index))
      throw InputError(where, "this row does not continue the vector",
                       "Write one component a line, alone or after its index 1, 2, 3, ...");
    if (numbers.back() % 2 == 0)
      throw InputError(where, format("the component {} is even", numbers.back()),
                       "Use a vector made for powers of two, whose components are odd");
    lattice.components.push_back(static_cast<std::uint32_t>(numbers.back()));
  }
  return lattice;
}
} // namespace

Lattice built_in_lattice()
{
  const char *text =
#include "built_in_lattice.txt.inc"
      ;
  return parse_lattice(text, "the built-in lattice");
}

Lattice read_lattice(const std::string &file)
{
  return parse_lattice(read_text(file), file);
}

std::string print_lattice(const Lattice &lattice, const std::string &comment)
{
  std::string text = format("# lattice\n{}{}\n# {}\n{} # dimensions\n{} # points\n", format_mark,
                            file_format, comment, lattice.components.size(), lattice.max_points);
  for (const auto component : lattice.components)
    text += format("{}\n", component);
  return text;
}
} // namespace oncoqmc
