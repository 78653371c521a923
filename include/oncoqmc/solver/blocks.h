#pragma once

#include <oncoqmc/mesh/mesh.h>

namespace oncoqmc {
/// The vertices that are worked on together. Small blocks follow the tumour closely; large ones
/// need less bookkeeping.
constexpr Index block_size = 64;

/// Ranges of vertices, each from its first to before its second.
using VertexRanges = std::vector<std::pair<Index, Index>>;

/// Extends the last range, or starts a new one.
inline void append_range(VertexRanges &ranges, std::pair<Index, Index> range)
{
  if (!ranges.empty() && ranges.back().second == range.first)
    ranges.back().second = range.second;
  else
    ranges.push_back(range);
}
} // namespace oncoqmc
