#include <oncoqmc/solver/systems/lane_maxima.h>
#include <oncoqmc/solver/systems/waker.h>

#include <algorithm>

namespace oncoqmc {
void Waker::put_to_sleep()
{
  // Ranks that share a sample would have to agree on which blocks are awake.
  const bool can_rest =
      workspace.rest.lasts_under(scenario.plan) &&
      workspace.discretization.engine_choice.kind == SolverSettings::EngineKind::ensemble;
  state.awake = can_rest ? BlockSet(workspace.n_vertices()) : workspace.all_blocks;
}

// Rates may change with time, so this looks at some of the steps. A species that rests at 0 can
// seed any other, and so gets the fastest growth of all.
void Waker::estimate_growth_of_tails(const std::vector<Occasion> &occasions)
{
  if (!tail_growth.empty())
    return;
  constexpr std::size_t n_looks = 16;
  PointwiseFunction &function = workspace.growth_of_tails;
  std::vector<Lanes> fastest(workspace.n_species());
  const Occasion *last_look = nullptr;
  for (std::size_t index = 0; index < occasions.size(); index += occasions.size() / n_looks + 1) {
    const Occasion &now = occasions[index];
    if (last_look && !workspace.inputs.differs(function, *last_look, now))
      continue;
    last_look = &now;
    Program &growth = workspace.inputs.bind_values(function, now, operands_of(state.species));
    for (const auto &block : workspace.all_blocks) {
      growth.run(block.first, block.count);
      for (unsigned s = 0; s < fastest.size(); ++s)
        raise_to(fastest[s], workspace.kernels.largest(growth.output(s), block.count));
    }
  }
  take_largest_of_parts(fastest, workspace.discretization.part().comm);

  for (const Lanes &own : fastest)
    tail_growth.push_back(*std::max_element(own.begin(), own.end()));
  const double of_all = *std::max_element(tail_growth.begin(), tail_growth.end());
  for (unsigned s = 0; s < tail_growth.size(); ++s)
    if (workspace.rest.value(s) == 0)
      tail_growth[s] = of_all;
}

double Waker::amplification(unsigned species, double time) const
{
  // Where the far tissue changes, its first state says little of the growth to come.
  constexpr double unknown_growth = 1e6, largest_exponent = 200; // The latter prevents overflow.
  const double least = workspace.rest.is_steady ? 1 : unknown_growth;
  const double time_left = scenario.grid.times.back() - time;
  const double exponent =
      time_left > 0 ? std::min(tail_growth[species] * time_left, largest_exponent) : 0;
  return std::min(std::max(std::exp(exponent), least), workspace.settings.most_amplification);
}

// A disturbance of a species that rests at 1 need only be small beside that 1, unless it can grow.
std::vector<BlockSizes> Waker::wake_what_matters(double time)
{
  constexpr double least_share_of_rest = 1e-3;
  constexpr double share_of_tolerance = 1e-2; // Many blocks sleep, for many steps.
  std::vector<BlockSizes> all_sizes;
  for (unsigned s = 0; s < workspace.n_species(); ++s) {
    const double at_rest = workspace.rest.value(s), growth = amplification(s, time);
    const BlockSizes &sizes = all_sizes.emplace_back(
        state.distances[s], at_rest, std::abs(at_rest) * std::max(1 / growth, least_share_of_rest));
    const double negligible =
        share_of_tolerance * workspace.settings.tolerance / growth + 8 * sizes.round_off;
    const auto diffusion = workspace.diffusion.find(s);
    for (Index block = 0; block < sizes.relative.size(); ++block) {
      if (sizes.relative[block] <= negligible)
        continue;
      state.awake.add(block);
      if (diffusion != workspace.diffusion.end() && state.awake.size() < sizes.relative.size())
        diffusion->second.solver->add_neighbours(block, state.awake);
    }
  }
  return all_sizes;
}
} // namespace oncoqmc
