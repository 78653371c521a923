#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/utf8.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>
#include <utility>

namespace oncoqmc {
namespace {
constexpr std::string_view blanks = " \t\n\r\f\v";

/// Tells UTF-16 and UTF-32 by their byte-order mark, or by the zero bytes of ASCII characters.
const char *wide_encoding(std::string_view bytes)
{
  using namespace std::string_view_literals;
  if (starts_with(bytes, "\xFF\xFE\0\0"sv) || starts_with(bytes, "\0\0\xFE\xFF"sv))
    return "UTF-32";
  if (starts_with(bytes, "\xFF\xFE") || starts_with(bytes, "\xFE\xFF"))
    return "UTF-16";
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0))
    return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  return nullptr;
}

/// Swapping two neighbours counts as one edit.
std::size_t edit_distance(std::string_view a, std::string_view b)
{
  std::vector<std::size_t> row(b.size() + 1), above = row, two_above = row;
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    two_above = std::exchange(above, row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] =
          std::min({above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1), above[j] + 1, row[j - 1] + 1});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], two_above[j - 2] + 1);
    }
  }
  return row.back();
}
} // namespace

std::string read_text(const std::string &file, bool simplify)
{
  constexpr std::size_t size_limit = 64 << 20;
  const std::string bytes = read_bytes(file, size_limit);
  const char *wide = wide_encoding(bytes);
  auto text = to_utf8(bytes, wide ? wide : "UTF-8");
  if (!text && !wide)
    text = to_utf8(bytes, "WINDOWS-1252");
  if (!text || text->find('\0') != std::string::npos)
    throw InputError(file, "this is not a text file, or it is damaged",
                     "Save it as plain text, for example in UTF-8");
  if (ends_with(*text, "\x1A")) // The end-of-file mark of DOS.
    text->pop_back();
  *text = replace_all(replace_all(replace_all(*text, "\uFEFF", ""), "\r\n", "\n"), "\r", "\n");
  return simplify ? simplify_typography(*text) : *text;
}

std::string simplify_typography(std::string text)
{
  static const std::vector<std::pair<const char *, const char *>> twins = {
      {"\u00A0", " "}, {"\u202F", " "},  {"\u2009", " "},  {"\u200B", ""},   {"\u2212", "-"},
      {"\u2013", "-"}, {"\u201C", "\""}, {"\u201D", "\""}, {"\u2026", "..."}};
  for (const auto &[fancy, plain] : twins)
    text = replace_all(std::move(text), fancy, plain);
  return text;
}

std::string trim(std::string_view text)
{
  const auto first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos)
    return "";
  return std::string(text.substr(first, text.find_last_not_of(blanks) - first + 1));
}

std::string lower_case(std::string_view text)
{
  std::string result(text);
  for (char &letter : result)
    if (letter >= 'A' && letter <= 'Z')
      letter = static_cast<char>(letter - 'A' + 'a');
  return result;
}

std::string replace_all(std::string text, std::string_view from, std::string_view to)
{
  std::string result;
  std::size_t done = 0;
  for (auto hit = text.find(from); hit != std::string::npos; hit = text.find(from, done)) {
    result.append(text, done, hit - done).append(to);
    done = hit + from.size();
  }
  return done == 0 ? std::move(text) : result.append(text, done);
}

bool starts_with(std::string_view text, std::string_view prefix)
{
  return text.substr(0, prefix.size()) == prefix;
}

bool ends_with(std::string_view text, std::string_view suffix)
{
  return text.size() >= suffix.size() && text.substr(text.size() - suffix.size()) == suffix;
}

bool is_one_of(std::string_view word, std::string_view list)
{
  for (auto hit = list.find(word); !word.empty() && hit != list.npos;
       hit = list.find(word, hit + 1))
    if ((hit == 0 || ends_with(list.substr(0, hit), ", ")) &&
        (hit + word.size() == list.size() || list[hit + word.size()] == ','))
      return word.find(',') == word.npos;
  return false;
}

std::string to_identifier(std::string text)
{
  const auto is_sign = [](unsigned char byte) { return byte < 128 && std::isalnum(byte) == 0; };
  std::replace_if(text.begin(), text.end(), is_sign, '_');
  return text;
}

std::string fold(std::string_view text)
{
  return join(split_words(lower_case(text)), " ");
}

std::vector<std::string> split(std::string_view text, char separator)
{
  std::vector<std::string> pieces;
  if (text.find_first_not_of(blanks) == std::string_view::npos)
    return pieces;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    pieces.push_back(trim(text.substr(start, end - start)));
    start = end + 1;
  }
  return pieces;
}

std::vector<std::string> split_words(std::string_view text)
{
  std::vector<std::string> words;
  for (auto start = text.find_first_not_of(blanks); start != std::string_view::npos;) {
    const auto end = text.find_first_of(blanks, start);
    words.emplace_back(text.substr(start, end - start));
    start = text.find_first_not_of(blanks, end);
  }
  return words;
}

std::string join(const std::vector<std::string> &pieces, std::string_view separator)
{
  std::string text;
  for (std::size_t i = 0; i < pieces.size(); ++i)
    text.append(i == 0 ? "" : separator).append(pieces[i]);
  return text;
}

std::vector<std::string> split_lines(std::string_view text)
{
  return split(text, '\n');
}

std::optional<double> to_number(std::string_view text)
{
  if (starts_with(text, "+") && !starts_with(text, "+-"))
    text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))
    return std::nullopt;
  return value;
}

std::optional<long long> to_integer(std::string_view text)
{
  long long value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size())
    return value;
  // Spreadsheets and NumPy write whole numbers as 3.0 or 1e+03.
  const auto number = to_number(text);
  if (number && *number == std::floor(*number) && std::abs(*number) < 0x1p53)
    return static_cast<long long>(*number);
  return std::nullopt;
}

std::string join_numbers(const std::vector<double> &numbers)
{
  std::vector<std::string> pieces;
  pieces.reserve(numbers.size());
  for (const double number : numbers)
    pieces.push_back(format("{}", number));
  return join(pieces);
}

std::string quote(std::string_view text)
{
  constexpr std::size_t longest = 70;
  std::string excerpt(text.substr(0, longest));
  const bool valid = to_utf8(excerpt, "UTF-8").has_value();
  for (char &letter : excerpt)
    if (const auto code = static_cast<unsigned char>(letter); code < ' ' || (code > '~' && !valid))
      letter = letter == '\t' ? ' ' : '?';
  return "\"" + excerpt + (text.size() > longest ? "...\"" : "\"");
}

std::string nearest(std::string_view text, const std::vector<std::string> &candidates)
{
  const std::string folded = fold(text.substr(0, 200));
  const auto best =
      std::min_element(candidates.begin(), candidates.end(), [&](const auto &a, const auto &b) {
        return edit_distance(folded, fold(a)) < edit_distance(folded, fold(b));
      });
  return best == candidates.end() ? "" : *best;
}

std::vector<double> read_numbers(const std::string &file)
{
  std::vector<double> numbers;
  const auto lines = split_lines(read_text(file));
  for (std::size_t n = 0; n < lines.size(); ++n)
    for (const auto &word : split_words(lines[n].substr(0, lines[n].find('#')))) {
      const auto number = to_number(word);
      if (!number)
        throw InputError(format("{}:{}", file, n + 1), quote(word) + " is not a finite number",
                         "Write numbers with a decimal point, separated by white space");
      numbers.push_back(*number);
    }
  return numbers;
}
} // namespace oncoqmc
