#pragma once

#include <oncoqmc/inference/tempering.h>
#include <oncoqmc/sampling/point_set.h>

namespace oncoqmc {
/// A posterior's samples by tempering, as one sequence that can be extended: swarm follows swarm,
/// and each shift of the study is an island of every swarm.
///
/// The swarms see the prior as the proposal's Defence widens it, and are weighed back. So they hold
/// enough of the rare fast tumours for an error bar to show what those add to the mean.
class Particles {
public:
  /// Where they are saved as they go. A file with another key is replaced.
  struct File {
    std::string path, key; ///< Without a path, nothing is stored.
    double interval;       ///< In seconds.
  };

  /// Collective over the world.
  Particles(InverseProblem problem, Proposal proposal, const SamplingSettings &sampling, File file);

  /// Tempers further swarms until there are so many samples. Collective over the world.
  void grow_to(std::uint64_t n_samples);

  /// Writes a sample's y, and returns its weight.
  double draw(std::uint64_t sample, double *y) const;

  /// As a Conditioning defines it. A swarm's cost has the widening's normalising factor too.
  double log_unit_of_weights() const { return log_mean_weight + std::log(proposal.defence.width); }

  /// Of the swarms that hold the first so many samples.
  double effective_fraction(std::uint64_t n_samples) const;

private:
  void complete_swarm(std::uint64_t number);
  void load();
  void save() const;

  InverseProblem problem;
  Proposal proposal;
  std::uint64_t n_islands, seed, swarm_size;
  File file;
  MPI_Comm world;
  std::vector<Swarm> swarms;
  double log_mean_weight = 0; ///< Of the first swarm. It is taken off, so that weights are near 1.
};
} // namespace oncoqmc
