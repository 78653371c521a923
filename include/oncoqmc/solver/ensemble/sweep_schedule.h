#pragma once

#include <oncoqmc/solver/ensemble/graph.h>

#include <algorithm>
#include <utility>

namespace oncoqmc {
/// Decides which block a Gauss-Seidel iteration sweeps next, and when it may stop.
///
/// A sweep zeroes the residual at each vertex as it passes. What remains afterwards comes from
/// later changes of the neighbours, and is at most the block's coupling times the largest such
/// change. A block is swept again while that bound is above its tolerance.
class SweepSchedule {
public:
  struct Outcome {
    double change;    ///< The largest in the block.
    double remainder; ///< A bound on the residual that the sweep itself leaves.
  };

  explicit SweepSchedule(const Graph &graph)
      : graph(graph), blocks(graph.n_blocks()), plain_order(index_range(blocks.size()))
  {
  }

  /// Sweeps each block that is `active(block)` at least once, and any block until its residual is
  /// within `tolerance(block)`. Returns false where conjugate gradients would be faster.
  ///
  /// `coupling` times `length` is each block's largest sum of the off-diagonal entries' sizes.
  template <typename IsActive, typename Tolerance, typename Sweep>
  bool run(double length, const std::vector<double> &coupling, const IsActive &active,
           const Tolerance &tolerance, const Sweep &sweep)
  {
    constexpr double hopeless_coupling = 1e4;
    constexpr unsigned most_rounds = 500, most_sweeps_for_each = 60;
    if (!(length * *std::max_element(coupling.begin(), coupling.end()) < hopeless_coupling))
      return false;
    for (Index b = 0; b < blocks.size(); ++b)
      blocks[b] = {active(b) ? HUGE_VAL : 0, 0};

    const std::uint64_t most_sweeps = n_sweeps + most_sweeps_for_each * blocks.size();
    for (unsigned round = 0; round < most_rounds && n_sweeps < most_sweeps; ++round) {
      const std::uint64_t sweeps_before = n_sweeps;
      for (const Index b : round == 0 ? graph.wavefront : plain_order) {
        Block &block = blocks[b];
        block.residual += length * coupling[b] * std::exchange(block.incoming, 0);
        if (block.residual <= tolerance(b))
          continue;
        const Outcome outcome = sweep(b);
        ++n_sweeps;
        block.residual = outcome.remainder;
        for (const Index other : graph.block_neighbours[b])
          blocks[other].incoming = std::max(blocks[other].incoming, outcome.change);
      }
      if (n_sweeps == sweeps_before)
        return true;
    }
    return false;
  }

  std::uint64_t n_sweeps = 0; ///< Of single blocks.

private:
  struct Block {
    double residual = 0; ///< A bound, in the unknown's units.
    double incoming = 0; ///< The largest change nearby that `residual` does not cover yet.
  };

  const Graph &graph;
  std::vector<Block> blocks;
  std::vector<Index> plain_order;
};
} // namespace oncoqmc
