#pragma once

#include <string>
#include <vector>

namespace oncoqmc {
/// Rows of cells; the first row is the header.
using TextTable = std::vector<std::vector<std::string>>;

/// The first column is aligned left, the others right. Columns that would make a line too long go
/// into a further block.
std::string lay_out(const TextTable &rows);
} // namespace oncoqmc
