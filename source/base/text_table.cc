#include <oncoqmc/base/text.h>
#include <oncoqmc/base/text_table.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr std::size_t longest_line = 105, indent = 2, gap = 3;

/// The column after the last that fits on a line with the one at `first`.
std::size_t end_of_block(const std::vector<std::size_t> &widths, std::size_t first)
{
  std::size_t length = indent + widths[0] + gap + widths[first], end = first + 1;
  for (; end < widths.size() && length + gap + widths[end] <= longest_line; ++end)
    length += gap + widths[end];
  return end;
}
} // namespace

std::string lay_out(const TextTable &rows)
{
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto &row : rows)
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], row[c].size());

  std::string text;
  for (std::size_t first = 1; first < widths.size();) {
    const std::size_t end = end_of_block(widths, first);
    for (const auto &row : rows) {
      text += format("\n{}{:<{}}", std::string(indent, ' '), row[0], widths[0]);
      for (std::size_t c = first; c < end; ++c)
        text += format("{:>{}}", row[c], gap + widths[c]);
    }
    text += '\n';
    first = end;
  }
  return text;
}
} // namespace oncoqmc
