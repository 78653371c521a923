#include <oncoqmc/base/sums.h>
#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/inference/pilot.h>
#include <oncoqmc/inference/trial.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace oncoqmc {
namespace {
/// The tail holds as much of the proposal's probability as so many of its draws would.
constexpr double draws_in_tail = 16;

/// Hill's estimator: in a Pareto tail, log w exceeds its value at the tail's start by k on average.
double estimate_tail_shape(const Vector &log_weights, const Vector &frequencies)
{
  std::vector<std::size_t> descending(log_weights.size());
  std::iota(descending.begin(), descending.end(), 0);
  std::stable_sort(descending.begin(), descending.end(),
                   [&](std::size_t a, std::size_t b) { return log_weights[a] > log_weights[b]; });

  const double total = sum_of(frequencies);
  const double wanted = total * draws_in_tail / static_cast<double>(log_weights.size());
  double in_tail = 0, sum_of_logarithms = 0;
  for (const std::size_t i : descending) {
    if (in_tail >= wanted)
      return sum_of_logarithms / in_tail - log_weights[i];
    in_tail += frequencies[i];
    sum_of_logarithms += frequencies[i] * log_weights[i];
  }
  return HUGE_VAL;
}
} // namespace

WeightQuality WeightQuality::measure(const Vector &log_weights, const Vector &log_frequencies)
{
  const auto log_of_moment = [&](double power) {
    return log_of_mean(plus(log_frequencies, power, log_weights)) - log_of_mean(log_frequencies);
  };
  WeightQuality quality;
  quality.effective_fraction = std::exp(2 * log_of_moment(1) - log_of_moment(2));
  quality.tail_shape = estimate_tail_shape(log_weights, to_weights(log_frequencies));
  return quality;
}

Trial Trial::run(InverseProblem &problem, const Proposal &proposal, Pilot of_gaussian,
                 std::uint64_t n_samples)
{
  constexpr std::uint64_t unused_seed = 200; // The Gaussian's pilots take the first ones.
  const std::uint64_t n_of_defence = proposal.defence.share > 0 ? n_samples / 2 : 0;
  of_gaussian.grow_to(n_samples - n_of_defence, proposal.without_defence(), problem);
  Proposal explorer = proposal;
  explorer.defence.share = 1;
  Pilot of_defence = {unused_seed};
  of_defence.grow_to(n_of_defence, explorer, problem);

  // Together, they are as if drawn from this mixture.
  const std::uint64_t n_all = of_gaussian.draws.size() + n_of_defence;
  explorer.defence.share = static_cast<double>(n_of_defence) / static_cast<double>(n_all);
  const auto judge = [&](const Proposal &judged) {
    Vector log_weights, log_frequencies;
    for (const Pilot *pilot : {&of_gaussian, &of_defence})
      for (std::size_t i = 0; i < pilot->draws.size(); ++i) {
        const double log_ratio = judged.log_prior_ratio(pilot->draws[i].x);
        log_weights.push_back(log_ratio - pilot->misfits[i]);
        log_frequencies.push_back(explorer.log_prior_ratio(pilot->draws[i].x) - log_ratio);
      }
    return WeightQuality::measure(log_weights, log_frequencies);
  };
  return {n_all, judge(proposal), judge(proposal.without_defence())};
}

// Few samples mean that each is dear, and tempering takes dozens of times as many. The shape must
// then pass its limit by a standard error.
bool Trial::shows_heavy_tail(const WeightQuality &quality) const
{
  constexpr double largest_shape = 0.7;
  const double margin = n_samples < 1024 ? largest_shape / std::sqrt(draws_in_tail) : 0;
  return !(quality.tail_shape <= largest_shape + margin);
}
} // namespace oncoqmc
