#include <oncoqmc/inference/adaptation.h>
#include <oncoqmc/inference/importance_weights.h>
#include <oncoqmc/sampling/weighted_estimator.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
double count_effective(const Vector &weights)
{
  return effective_fraction(weights) * static_cast<double>(weights.size());
}

/// Where a few weights dominate, their moments are noise. Raised to a power below 1 they are more
/// even, and stand for a distribution part of the way from the proposal to the posterior.
Vector flatten_weights(const Vector &log_weights)
{
  constexpr double fewest_effective = 60, least_power = 1e-3;
  double power = 1;
  while (power > least_power && count_effective(to_weights(log_weights, power)) < fewest_effective)
    power *= 0.9;
  return to_weights(log_weights, power);
}

/// An estimated change, shrunk towards 0 as James and Stein do: one within its own sampling error
/// is left out. Else the noise of many directions would add up, and spoil the proposal.
double shrink(double change, double its_variance)
{
  return change * std::max(1 - its_variance / (change * change + 1e-300), 0.0);
}

/// Where a Gaussian fits poorly, the posterior is a thin and warped sheet: along the sharpest
/// directions, its place depends on all the others. Pilots miss the few draws that lie far off it
/// and are right, so those directions get more room than the pilots ask for.
void widen_sharpest(Vector &widths, const Vector &of_fit)
{
  constexpr std::size_t most = 6; // Where it is not needed, each loses a tenth of the samples.
  constexpr double sharp = 0.5, more_room = 1.3;
  for (std::size_t k = 0; k < std::min(most, widths.size()) && of_fit[k] < sharp; ++k)
    widths[k] *= more_room;
}
} // namespace

Vector Adaptation::log_weights() const
{
  Vector logarithms;
  for (std::size_t i = 0; i < all.draws.size(); ++i) {
    Vector over_prior;
    for (const Proposal &proposal : proposals)
      over_prior.push_back(-proposal.log_prior_ratio(all.draws[i].x));
    logarithms.push_back(-all.misfits[i] - log_of_mean(over_prior));
  }
  return logarithms;
}

Proposal Adaptation::improve(const Proposal &proposal, const Pilot &pilot)
{
  proposals.push_back(proposal);
  all.draws.insert(all.draws.end(), pilot.draws.begin(), pilot.draws.end());
  all.misfits.insert(all.misfits.end(), pilot.misfits.begin(), pilot.misfits.end());

  const Vector weights = flatten_weights(log_weights());
  const double n_effective = count_effective(weights);
  Proposal better = proposals[0];
  for (std::size_t k = 0; k < better.widths.size(); ++k) {
    Vector values;
    for (const Proposal::Draw &draw : all.draws)
      values.push_back(draw.informed[k]);
    const Description wanted = WeightedEstimator(1, true, weights).describe(values);

    // From n normal draws, the mean has the variance 1 / n in units of the deviation, and the
    // deviation's logarithm 1 / (2 n).
    const double deviation = wanted.standard_deviation;
    const double log_ratio = std::log(deviation / better.widths[k] + 1e-3);
    better.centres[k] = shrink(wanted.mean.value, deviation * deviation / n_effective);
    better.widths[k] *= std::exp(shrink(log_ratio, 0.5 / n_effective));
  }
  widen_sharpest(better.widths, proposals[0].widths);
  return better;
}
} // namespace oncoqmc
