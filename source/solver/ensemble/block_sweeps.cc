#include <oncoqmc/solver/ensemble/block_sweeps.h>

#include <algorithm>
#include <utility>

namespace oncoqmc {
namespace {
/// Several passes over the blocks, interleaved: a block's next visit comes as soon as its
/// neighbours have had as many as itself, when they are all still in the cache.
std::vector<Index> interleave_passes(const IndexLists &neighbours, unsigned n_passes)
{
  std::vector<Index> order;
  std::vector<unsigned> visits(neighbours.size());
  for (Index start = 0; start < visits.size(); ++start) {
    ++visits[start];
    order.push_back(start);
    for (std::size_t done = order.size() - 1; done < order.size(); ++done)
      for (const Index b : neighbours[order[done]]) {
        const auto caught_up = [&](Index other) { return visits[other] >= visits[b]; };
        if (visits[b] > 0 && visits[b] < n_passes &&
            std::all_of(neighbours[b].begin(), neighbours[b].end(), caught_up)) {
          ++visits[b];
          order.push_back(b);
        }
      }
  }
  return order;
}
} // namespace

BlockSweeps::BlockSweeps(EnsembleState &state, double tolerance)
    : coupling(state.graph.n_blocks()), state(state), tolerance(tolerance), blocks(coupling.size()),
      wavefront(interleave_passes(state.graph.block_neighbours, 4)),
      plain_order(index_range(blocks.size()))
{
}

void BlockSweeps::restart()
{
  blocks.assign(blocks.size(), {});
  for (Index i = 0; i < state.u.size(); ++i)
    blocks[i / block_size].size = std::max(blocks[i / block_size].size, state.u[i][0]);
}

double BlockSweeps::peak() const
{
  double most = 0;
  for (const Block &block : blocks)
    most = std::max(most, block.size);
  return std::min(most, 1.0);
}

void BlockSweeps::mark_active_blocks(double negligible)
{
  for (Index b = 0; b < blocks.size(); ++b) {
    const auto neighbours = state.graph.block_neighbours[b];
    const auto matters = [&](Index other) { return blocks[other].size > negligible; };
    blocks[b].dormant = !matters(b) && std::none_of(neighbours.begin(), neighbours.end(), matters);
    blocks[b].residual = blocks[b].dormant ? 0 : HUGE_VAL;
    blocks[b].needs_prediction = true;
  }
}

void BlockSweeps::predict(Index block, const StageFactors &stage, const StageFactors &before)
{
  if (std::exchange(blocks[block].needs_prediction, false))
    blocks[block].size = kernels.predict(state, stage, before, block);
}

void BlockSweeps::predict_rest(const StageFactors &stage, const StageFactors &before)
{
  for (Index b = 0; b < blocks.size(); ++b)
    predict(b, stage, before);
  for (Block &block : blocks)
    block.needs_prediction = true;
}

void BlockSweeps::sweep(Index b, double growth, const StageFactors &stage,
                        const StageFactors &before)
{
  // Predicting a block just before its first use saves a pass through memory.
  Block &block = blocks[b];
  const auto neighbours = state.graph.block_neighbours[b];
  if (block.residual == HUGE_VAL || std::exchange(block.dormant, false))
    for (const Index other : neighbours)
      if (!blocks[other].dormant)
        predict(other, stage, before);

  auto [change, near_cut_off] = kernels.sweep(state, stage, b);
  ++n_sweeps;
  block.size += change;
  if (change < 1e-15 * block.size) // Round-off, which no further sweep would remove.
    change = 0;
  block.residual = growth * change * (near_cut_off ? 1 + change : change); // Newton's remainder.
  block.incoming = 0;
  for (const Index other : neighbours)
    blocks[other].incoming = std::max(blocks[other].incoming, change);
}

bool BlockSweeps::solve(const StageProblem &problem, const StageFactors &stage,
                        const StageFactors &before)
{
  // Beyond this much work, or this coupling anywhere, conjugate gradients are faster.
  const std::uint64_t most_sweeps = n_sweeps + 60 * blocks.size();
  const bool hopeless = !(stage.length * *std::max_element(coupling.begin(), coupling.end()) < 1e4);

  const double floor = peak() / problem.amplification;
  mark_active_blocks(1e-2 * tolerance * floor);
  for (unsigned round = 0; !hopeless && round < 500 && n_sweeps < most_sweeps; ++round) {
    const std::uint64_t sweeps_before = n_sweeps;
    for (const Index b : round == 0 ? wavefront : plain_order) {
      Block &block = blocks[b];
      block.residual += stage.length * coupling[b] * std::exchange(block.incoming, 0);
      if (!(block.residual <= tolerance * problem.margin * std::clamp(block.size, floor, 1.0)))
        sweep(b, 1 - problem.margin, stage, before);
    }
    if (n_sweeps == sweeps_before)
      return true;
  }
  predict_rest(stage, before);
  return false;
}
} // namespace oncoqmc
