#pragma once

#include <fmt/core.h>

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace oncoqmc {
using fmt::format;

/// Reads a text file as UTF-8 with "\n" line ends, whether it was saved as UTF-8, UTF-16, UTF-32
/// or Windows-1252. Typographic spaces, dashes and quotes become their ASCII twins if `simplify`.
std::string read_text(const std::string &file, bool simplify = true);

/// Replaces the spaces, dashes and quotes of word processors by their ASCII twins.
std::string simplify_typography(std::string text);

std::string trim(std::string_view text);
std::string lower_case(std::string_view text);
std::string replace_all(std::string text, std::string_view from, std::string_view to);
bool starts_with(std::string_view text, std::string_view prefix);
bool ends_with(std::string_view text, std::string_view suffix);

/// Whether `word` is among the entries of a list such as "gy, gray".
bool is_one_of(std::string_view word, std::string_view list);

/// Lower case with single spaces: the form in which keys, choices and names are compared.
std::string fold(std::string_view text);

/// With an underscore for each ASCII character that is no letter or digit.
std::string to_identifier(std::string text);

/// The trimmed pieces between separators, empty ones included. Blank text has no pieces.
std::vector<std::string> split(std::string_view text, char separator);
std::vector<std::string> split_words(std::string_view text);
std::string join(const std::vector<std::string> &pieces, std::string_view separator = ", ");

/// The lines of a text, trimmed; line n is entry n - 1.
std::vector<std::string> split_lines(std::string_view text);

/// The finite number that is all of `text`, if it is one. Independent of the locale.
std::optional<double> to_number(std::string_view text);
std::optional<long long> to_integer(std::string_view text);

/// Numbers separated by commas, each in the shortest form that reads back exactly.
std::string join_numbers(const std::vector<double> &numbers);

/// A short, printable excerpt of the user's text in quotes, for messages.
std::string quote(std::string_view text);

/// The candidate with the smallest edit distance from `text`.
std::string nearest(std::string_view text, const std::vector<std::string> &candidates);

/// The numbers in a text file, separated by white space. "#" starts a comment.
std::vector<double> read_numbers(const std::string &file);
} // namespace oncoqmc
