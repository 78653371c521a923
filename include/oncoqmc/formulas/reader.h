#pragma once

#include <oncoqmc/formulas/formula.h>

#include <map>
#include <string>

namespace oncoqmc {
/// What each name that a formula may use stands for. Capital letters count.
using Names = std::map<std::string, Formula>;

/// Where a formula stands, for messages.
struct FormulaPlace {
  std::string parameter; ///< Such as "Equations/Reactions".
  std::string owner;     ///< Such as "the formula for live".
};

constexpr std::size_t longest_formula = 2000; ///< In characters.

/// Reads a user's formula, in the syntax of an Expression. Refuses one that is malformed, too long
/// or has an unknown name.
Formula read_formula(const std::string &text, const Names &names, const FormulaPlace &place);

/// Whether a text is a letter, followed by at most 39 letters, digits and underscores.
bool is_name(const std::string &text);
} // namespace oncoqmc
