#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/formulas/lists.h>
#include <oncoqmc/formulas/reader.h>

#include <algorithm>

namespace oncoqmc {
std::vector<std::string> list_entries(const std::string &text, char separator)
{
  std::vector<std::string> entries = split(text, separator);
  if (entries.size() > 1 && entries.back().empty())
    entries.pop_back();
  return entries;
}

NamedTexts list_pairs(const std::string &text, char separator, const std::string &path)
{
  constexpr std::size_t most_names = 100;
  static const Regex second_pair(R"(^[^?]*, *\w+ *:)"); // A ? would explain the colon.
  NamedTexts pairs;
  for (const std::string &entry :
       list_entries(separator == ',' ? replace_all(text, ";", ",") : text, separator)) {
    const std::size_t colon = entry.find(':');
    if (colon == std::string::npos)
      throw InputError(path, "cannot understand " + quote(entry),
                       separator == ','
                           ? "Write pairs with a colon in each, and commas between them"
                           : "Write name: formula, with semicolons between such pairs");
    pairs.emplace_back(trim(entry.substr(0, colon)), trim(entry.substr(colon + 1)));
    if (separator == ';' && std::regex_search(entry, second_pair))
      throw InputError(path, "a comma stands between two pairs in " + quote(entry),
                       "Write a semicolon, since formulas may have commas of their own");
    const auto is_twin = [&](const auto &other) { return other.first == pairs.back().first; };
    if (std::count_if(pairs.begin(), pairs.end(), is_twin) > 1)
      throw InputError(path, quote(pairs.back().first) + " is listed twice", "List it once");
    if (pairs.size() > most_names)
      throw InputError(path, "it has too many entries", format("Keep at most {}", most_names));
  }
  return pairs;
}

void require_name(const std::string &text, const std::string &path)
{
  if (!is_name(text))
    throw InputError(path, quote(text) + " is no name",
                     "Use a letter, and then up to 39 letters, digits and underscores");
}
} // namespace oncoqmc
