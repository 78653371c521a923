#pragma once

#include <oncoqmc/inference/pilot.h>

namespace oncoqmc {
/// Moves a proposal's informed directions towards the posterior's means and deviations. Those come
/// from all pilots so far, as in adaptive multiple importance sampling (Cornuet et al. 2012).
class Adaptation {
public:
  /// Takes in a pilot of a proposal, and returns a better one. All pilots must be equally large,
  /// and the proposals may differ only in their centres and widths.
  Proposal improve(const Proposal &proposal, const Pilot &pilot);

private:
  /// Of all draws, as if each had come from the mixture of all proposals.
  Vector log_weights() const;

  std::vector<Proposal> proposals;
  Pilot all = {0};
};
} // namespace oncoqmc
