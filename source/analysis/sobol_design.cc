#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/sums.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/setup/sampling_method.h>

#include <algorithm>
#include <valarray>

namespace oncoqmc {
namespace {
using Values = std::vector<double>;

/// Takes a point's even or odd coordinate for each of another sampler's, depending on the input
/// that it drives. The even ones make the sample A, and the odd ones the independent sample B.
class MixedSample : public Sampler {
public:
  MixedSample(const Sampler &sampler, const std::vector<Term> &terms, const InputSet &from_b)
      : sampler(sampler)
  {
    for (std::size_t c = 0; c < terms.size(); ++c) {
      const unsigned input = terms[sampler.parameter_of(c)].input;
      sources.push_back(from_b[input] ? 2 * c + 1 : 2 * c);
    }
  }

  double map(const double *point, double *y) const override
  {
    Values picked;
    for (const std::size_t source : sources)
      picked.push_back(point[source]);
    return sampler.map(picked.data(), y);
  }

  Values findings() const override { return sampler.findings(); }

private:
  const Sampler &sampler;
  std::vector<std::size_t> sources;
};

/// With V the variance, the first-order index is Saltelli's E[b (mixed - a)] / V, and the total one
/// Jansen's E[(mixed - a)^2] / 2V. Both are ratios, so their errors come from the jackknife over
/// the shifts. A quantity that varies by no more than the solver's `drift` has none.
SobolIndices estimate_indices(const Values &a, const Values &b, const Values &mixed,
                              std::size_t n_shifts, double drift)
{
  enum Sum { count, value, square, saltelli, jansen, n_sums };
  using Sums = std::valarray<double>;
  const double centre = sum_of(a) / static_cast<double>(a.size());
  std::vector<Sums> of_shift(n_shifts, Sums(n_sums));
  Sums all(n_sums);
  for (std::size_t i = 0; i < a.size(); ++i) {
    const double of_a = a[i] - centre, of_b = b[i] - centre, change = mixed[i] - a[i];
    const Sums terms = {1, (of_a + of_b) / 2, (of_a * of_a + of_b * of_b) / 2, of_b * change,
                        change * change / 2};
    of_shift[i % n_shifts] += terms;
    all += terms;
  }

  const auto index = [&](const Sums &sums, Sum numerator) {
    const double variance = sums[square] - sums[value] * sums[value] / sums[count];
    const double of_solver = sums[count] * std::pow(drift * centre, 2);
    return variance > of_solver ? sums[numerator] / variance : 0;
  };
  const auto estimate = [&](Sum numerator) {
    Values without_one;
    for (const Sums &left_out : of_shift)
      without_one.push_back(index(all - left_out, numerator));
    // Leaving out one of n shifts moves the index by only 1 / (n - 1) of that shift's deviation.
    const double scatter = WeightedEstimator(1, true).mean(without_one).standard_error;
    return Estimate{index(all, numerator), static_cast<double>(n_shifts - 1) * scatter};
  };
  return {estimate(saltelli), estimate(jansen)};
}
} // namespace

SobolDesign::SobolDesign(const StudyInputs &inputs, ForwardModel &model, const PointSet &points,
                         Checkpoints &checkpoints)
    : inputs(inputs), model(model), points(points), checkpoints(checkpoints)
{
  SamplerRequest request = {inputs, model, points, checkpoints.state.findings};
  request.keeps_inputs_apart = true;
  sampler = make_sampler(request);
}

Forecast SobolDesign::solve_first_sample()
{
  logging::info("Sensitivity: solving the first sample");
  const MixedSample a(*sampler, model.fields.terms, {});
  const SampleSequence sequence = {model, inputs.scenario, points, a, inputs.settings};
  return {sequence, sample(sequence, checkpoints)};
}

SamplingOutcome SobolDesign::solve_mixed(const std::string &series, const PointSet &used,
                                         const InputSet &from_b) const
{
  const Scenario to_the_end = inputs.scenario.with_only_end_time();
  const MixedSample mixed(*sampler, model.fields.terms, from_b);
  Checkpoints own = Checkpoints::for_end_time(checkpoints.place, series, inputs);
  return sample({model, to_the_end, used, mixed, inputs.settings}, own);
}

Sensitivity SobolDesign::estimate(const Forecast &first) const
{
  Sensitivity result(inputs, first);
  const PointSet used = points.with_points(first.points);
  const auto solve = [&](const std::string &series, const InputSet &from_b) {
    SamplingOutcome outcome = solve_mixed(series, used, from_b);
    result.solves += outcome.state.n_samples;
    result.resumed_solves += outcome.resumed_solves;
    return std::move(outcome.state.table);
  };

  logging::info("Sensitivity: solving the second sample");
  const SampleTable second = solve("second", result.is_random);
  for (unsigned input = 0; input < n_inputs; ++input) {
    if (!result.is_random[input])
      continue;
    const std::string name = model.fields.prior.name_of(input);
    logging::info(format("Sensitivity: solving the first sample with the second's {}", name));
    InputSet this_input = {};
    this_input[input] = true;
    const std::string series =
        input < first_parameter_input ? name : format("parameter{}", input - first_parameter_input);
    const SampleTable mixed = this_input == result.is_random ? second : solve(series, this_input);
    if (!inputs.groups().is_first_rank())
      continue;
    for (std::size_t q = 0; q < result.indices.size(); ++q)
      result.indices[q][input] =
          estimate_indices(first.table.final_column(q), second.final_column(q),
                           mixed.final_column(q), used.settings.shifts, first.drift);
  }
  return result;
}
} // namespace oncoqmc
