#include <oncoqmc/base/regex.h>

namespace oncoqmc {
Regex::Regex(const std::string &pattern, flag_type flags) : std::regex(pattern, flags) {}
} // namespace oncoqmc
