#pragma once

#include <oncoqmc/solver/systems/system_workspace.h>

namespace oncoqmc {
/// Decides which blocks of the workspace's state are awake. A block may sleep while its species are
/// so close to rest that even their growth until the end time leaves them below the tolerance.
class Waker {
public:
  Waker(SystemWorkspace &workspace, const Scenario &scenario)
      : workspace(workspace), scenario(scenario), state(workspace.state)
  {
  }

  /// Before the initial state is set: all blocks sleep, if that tissue can rest at all.
  void put_to_sleep();

  /// Once it is set. Collective over the mesh's parts.
  void estimate_growth_of_tails(const std::vector<Occasion> &occasions);

  /// By how much a species' thin tail can still grow after a time.
  double amplification(unsigned species, double time) const;

  /// Returns the sizes of the species.
  std::vector<BlockSizes> wake_what_matters(double time);

  /// Calls `visit` for each block that is awake, and for those that wake by what it leaves. Returns
  /// the sizes of the species then.
  template <typename Visit>
  std::vector<BlockSizes> for_each_awake(double time, const Visit &visit)
  {
    for (std::size_t n_visited = 0;;) {
      for (; n_visited < state.awake.size(); ++n_visited)
        visit(state.awake[n_visited]);
      std::vector<BlockSizes> sizes = wake_what_matters(time);
      if (n_visited == state.awake.size())
        return sizes;
    }
  }

private:
  SystemWorkspace &workspace;
  const Scenario &scenario;
  SystemState &state;
  std::vector<double> tail_growth; ///< For each species, per day.
};
} // namespace oncoqmc
