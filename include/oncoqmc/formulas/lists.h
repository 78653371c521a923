#pragma once

#include <string>
#include <utility>
#include <vector>

namespace oncoqmc {
// How parameters list names and formulas. Errors blame the parameter at `path`.

/// A separator after the last entry does no harm.
std::vector<std::string> list_entries(const std::string &text, char separator);

using NamedTexts = std::vector<std::pair<std::string, std::string>>;

/// Pairs such as "name: text", with commas between them if the texts are numbers, and semicolons if
/// they are formulas. A formula may have a colon of its own, so the first one ends the name.
NamedTexts list_pairs(const std::string &text, char separator, const std::string &path);

/// Refuses a text for which is_name() does not hold.
void require_name(const std::string &text, const std::string &path);
} // namespace oncoqmc
