#pragma once

#include <regex>
#include <string>

namespace oncoqmc {
/// A std::regex whose constructor is compiled once: that takes three seconds in each file that
/// calls the standard one.
struct Regex : std::regex {
  explicit Regex(const std::string &pattern, flag_type flags = ECMAScript);
};
} // namespace oncoqmc
