#pragma once

#include <oncoqmc/inference/gaussian.h>
#include <oncoqmc/inference/proposal.h>

namespace oncoqmc {
/// Particles on their way to a posterior. Particle i belongs to the island i % n_islands.
struct Swarm {
  std::vector<Vector> positions; ///< In the coordinates of the Proposal, informed ones first.
  Vector costs;                  ///< misfit + |x|^2 / 2 of each.
  Vector log_weights;            ///< The same for all particles of an island.

  /// Plain numbers, so that they can be stored as they are.
  struct Progress {
    double power = 0;     ///< Of the posterior in the present target.
    double step = 0.6;    ///< The typical length of a move; 1 forgets the old position.
    double travelled = 0; ///< Since the power rose: about minus the logarithm of the correlation.
    double effective_fraction = 0;
    std::uint64_t n_powers = 0, n_sweeps = 0, n_sweeps_at_power = 0;
    std::uint64_t is_complete = 0;
  };
  Progress progress;
};

/// Sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), for a posterior p that no Gaussian is
/// close to. Particles start from a distribution q, and pass through the targets
///
///     q^(1 - t) p^t,   with the power t rising from 0 to 1.
///
/// Each rise weighs and resamples them. Metropolis moves then part the copies again. These are
/// Crank-Nicolson steps around a Gaussian that follows the particles in the informed directions and
/// is the prior in the others, so their length does not shrink with the number of unknowns.
///
/// q is the prior, from which the particles find a second peak or the far end of a ridge. Where the
/// scans tell very much, it is that for a quarter of them, and the others start near the fit.
///
/// Islands never exchange particles, and each carries its own estimate of the evidence as a weight.
/// So they err independently, and give error bars just as the shifts of a lattice do.
class Tempering {
public:
  /// The cost of each point x; infinite where it cannot be solved. Collective.
  using Costs = std::function<Vector(const std::vector<Vector> &points)>;

  /// A swarm's random numbers depend on the seed and its `number` alone. All methods are
  /// collective, and give the same on all ranks.
  Tempering(const Proposal &proposal, Costs costs_at, std::uint64_t n_islands, std::uint64_t seed,
            std::uint64_t number, MPI_Comm comm);

  /// A multiple of the islands: 512 where they allow it.
  static std::uint64_t size_of_swarm(std::uint64_t n_islands);

  Swarm start() const;
  /// Raises the power if it is time to, and tries one move of each particle.
  void advance(Swarm &swarm) const;

private:
  Vector random_numbers(std::uint64_t occasion, std::uint64_t item, std::size_t count) const;
  Vector evaluate(const std::vector<Vector> &positions) const;
  double log_start_density(const Vector &position) const;
  void raise_power(Swarm &swarm) const;
  void resample(Swarm &swarm, const Vector &log_weights) const;
  std::array<Gaussian, 2> fit_references(const Swarm &swarm) const;
  void move(Swarm &swarm) const;
  double measure_effective_fraction(const Swarm &swarm) const;

  const Proposal &proposal;
  Costs costs_at;
  std::uint64_t n_islands, seed, number;
  MPI_Comm comm;
  Gaussian of_fit;
  std::vector<Gaussian> sources; ///< q is their mean. The particles of an island take them in turn.
  std::size_t n_followed; ///< The leading coordinates, in which the moves follow the particles.
};
} // namespace oncoqmc
