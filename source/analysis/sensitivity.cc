#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>

#include <algorithm>
#include <numeric>
#include <valarray>

namespace oncoqmc {
namespace {
using Values = std::vector<double>;

/// The first-order index by Saltelli's formula and the total one by Jansen's. Both are ratios, so
/// their errors come from the jackknife over the shifts.
SobolIndices estimate_indices(const Values &a, const Values &b, const Values &mixed,
                              std::size_t n_shifts)
{
  enum Sum { count, value, square, product, gap, n_sums };
  const double centre = std::accumulate(a.begin(), a.end(), 0.0) / static_cast<double>(a.size());
  std::vector<std::valarray<double>> sums(n_shifts, std::valarray<double>(n_sums));
  std::valarray<double> all(n_sums);
  for (std::size_t i = 0; i < a.size(); ++i) {
    const double x = a[i] - centre, y = b[i] - centre, change = mixed[i] - a[i];
    const std::valarray<double> terms = {1, (x + y) / 2, (x * x + y * y) / 2, y * change,
                                         change * change / 2};
    sums[i % n_shifts] += terms;
    all += terms;
  }
  const auto index = [&](const std::valarray<double> &sum, Sum part) {
    const double variance = sum[square] - sum[value] * sum[value] / sum[count];
    // Below this, the variance is the solver's error.
    return variance > sum[count] * std::pow(1e-8 * centre, 2) ? sum[part] / variance : 0;
  };
  const auto estimate = [&](Sum part) {
    Values without;
    for (const auto &sum : sums)
      without.push_back(index(all - sum, part));
    const auto n = static_cast<double>(n_shifts);
    return Estimate{index(all, part),
                    (n - 1) * WeightedEstimator(1, true).mean(without).standard_error};
  };
  return {estimate(product), estimate(gap)};
}
} // namespace

MixedSample::MixedSample(const Sampler &sampler, const std::vector<Term> &terms,
                         const std::array<bool, n_inputs> &from_b)
    : sampler(sampler)
{
  for (std::size_t c = 0; c < terms.size(); ++c)
    sources.push_back(2 * c + (from_b[terms[sampler.parameter_of(c)].input] ? 1 : 0));
}

double MixedSample::map(const double *point, double *y) const
{
  std::vector<double> picked(sources.size());
  std::transform(sources.begin(), sources.end(), picked.begin(),
                 [&](std::size_t c) { return point[c]; });
  return sampler.map(picked.data(), y);
}

Sensitivity estimate_sensitivity(const StudyInputs &inputs, const SampleSequence &first,
                                 const Sampler &sampler, Checkpoints &checkpoints,
                                 const CheckpointFolder &folder)
{
  logging::info("Sensitivity: solving the first sample");
  Sensitivity result{{first, sample(first, checkpoints)},
                     std::vector<std::array<SobolIndices, n_inputs>>(n_quantities()),
                     {},
                     0,
                     0};
  result.solves = result.results.solves;
  result.resumed_solves = result.results.resumed_solves;
  const std::vector<Term> &terms = first.model.fields.terms;
  for (const Term &term : terms)
    result.is_random[term.input] = true;

  // Under a tolerance, the first sample decides how many points all get.
  const PointSet points = first.points.with_points(result.results.points);
  const Scenario to_the_end = first.scenario.with_only_end_time();
  const auto solve = [&](const std::string &series, const std::array<bool, n_inputs> &from_b) {
    Checkpoints own(
        folder, series, inputs,
        {*inputs.discretization, to_the_end.output_times, points.settings.shifts, std::nullopt});
    const MixedSample mixed(sampler, terms, from_b);
    SamplingOutcome sampled =
        sample({first.model, to_the_end, points, mixed, first.threshold, first.name}, own);
    result.solves += sampled.state.n_samples;
    result.resumed_solves += sampled.resumed_solves;
    return std::move(sampled.state.table);
  };
  logging::info("Sensitivity: solving the second sample");
  const SampleTable second = solve("second", result.is_random);

  for (unsigned input = 0; input < n_inputs; ++input) {
    if (!result.is_random[input])
      continue;
    const std::string name = lower_case(input_sections[input]);
    logging::info(format("Sensitivity: solving the first sample with the second's {}", name));
    std::array<bool, n_inputs> from_b = {};
    from_b[input] = true;
    const SampleTable mixed = from_b == result.is_random ? second : solve(name, from_b);
    for (std::size_t q = 0; q < n_quantities() && inputs.groups().is_first_rank(); ++q)
      result.indices[q][input] =
          estimate_indices(result.results.table.final_column(q), second.final_column(q),
                           mixed.final_column(q), points.settings.shifts);
  }
  return result;
}

std::string Sensitivity::verdict() const
{
  const auto &shares = indices[total_cellularity];
  std::array<unsigned, n_inputs> order = {};
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](unsigned a, unsigned b) {
    return shares[a].first_order.value > shares[b].first_order.value;
  });
  const Estimate &best = shares[order[0]].first_order, &next = shares[order[1]].first_order;
  const auto name = [&](unsigned place) {
    constexpr std::array<const char *, n_inputs> names = {"diffusion", "proliferation",
                                                          "the response to radiotherapy",
                                                          "the response to chemotherapy"};
    return names[order[place]];
  };
  if (!(best.value > 0))
    return "No input moves the total cellularity, so none is worth measuring.";
  if (best.value - next.value < 2 * std::hypot(best.standard_error, next.standard_error))
    return format("These samples cannot tell whether {} or {} is more worth measuring: they "
                  "explain about {:.0f}% and {:.0f}% of "
                  "the variance of the total cellularity.",
                  name(0), name(1), 100 * best.value, 100 * next.value);
  return format("The input most worth measuring is {}: knowing it would remove {:.0f}% of the "
                "variance of the total cellularity.",
                name(0), 100 * std::min(best.value, 1.0));
}
} // namespace oncoqmc
