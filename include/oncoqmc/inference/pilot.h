#pragma once

#include <oncoqmc/inference/proposal.h>

namespace oncoqmc {
/// Random draws that are solved only to learn about a proposal, and belong to no study.
struct Pilot {
  /// Solves further draws of a proposal, until there are so many. Collective over the world.
  void grow_to(std::size_t count, const Proposal &proposal, InverseProblem &problem);

  /// Under the posterior, but for a constant.
  Vector log_weights() const;

  std::uint64_t seed = 0;
  std::vector<Proposal::Draw> draws = {};
  Vector misfits = {};
};

/// The logarithms of the weights of some draws, which are the same for each model and independent
/// of any study's. Collective over the world.
Vector trial_log_weights(InverseProblem &problem, const Likelihood &likelihood);

/// Sets the proposal of a fit at its mode: tries it on pilot samples, and adapts it to them while
/// few of them count. Returns the pilot of its Gaussian. `cheap` may be coarser than `problem`.
/// Collective over the world.
Pilot find_proposal(Fit &fit, InverseProblem &problem, InverseProblem &cheap);
} // namespace oncoqmc
