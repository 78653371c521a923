#pragma once

#include <cstdint>
#include <vector>

namespace oncoqmc {
class InverseProblem;
class Proposal;
struct Pilot;

/// How well the weighted draws of a proposal stand for the posterior.
struct WeightQuality {
  /// From samples of any distribution: the logarithms of their weights under the proposal, and of
  /// how much likelier the proposal is to draw them than that distribution was.
  static WeightQuality measure(const std::vector<double> &log_weights,
                               const std::vector<double> &log_frequencies);

  /// (E w)^2 / E w^2.
  double effective_fraction = 0;
  /// The k with which the share of weights above w falls like w^(-1/k). From 0.7 on, no affordable
  /// number of samples gives an error bar that holds (Vehtari et al. 2024).
  double tail_shape = 0;
};

/// What samples of their own have shown of a proposal. A study's samples must not judge it: the run
/// that happens to miss the heavy weights looks best, and is the one that is wrong.
struct Trial {
  /// At least so many samples, which are the same in every run. They begin with a pilot of the
  /// Gaussian. Half of them come from the proposal's Defence, if it has one, and so look where the
  /// Gaussian seldom does. Collective over the world.
  static Trial run(InverseProblem &problem, const Proposal &proposal, Pilot of_gaussian,
                   std::uint64_t n_samples);

  bool shows_heavy_tail(const WeightQuality &quality) const;

  std::uint64_t n_samples = 0; ///< 0 until it has run.
  WeightQuality with_defence, without_defence;
};
} // namespace oncoqmc
