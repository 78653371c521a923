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

/// The sample A with one of the rates from B, where the factors of both are mixed as turn_rates()
/// has them.
class TurnedSample : public Sampler {
public:
  TurnedSample(const Sampler &sampler, const FieldBasis &fields, unsigned rate)
      : a(sampler, fields.terms, {}), b(sampler, fields.terms, {true, true}),
        mixed(sampler, fields.terms, {rate == diffusion_input, rate == proliferation_input}),
        fields(fields), rate(rate)
  {
  }

  double map(const double *point, double *y) const override
  {
    const auto turned = [&](const Sampler &source) {
      Values own(fields.n_dimensions());
      source.map(point, own.data());
      return turn_rates(std::move(own), fields.prior.correlation);
    };
    Values factors = turned(a);
    factors[rate] = turned(b)[rate];
    const double weight = mixed.map(point, y);
    std::copy_n(turn_rates(std::move(factors), -fields.prior.correlation).begin(), n_fields, y);
    return weight;
  }

  Values findings() const override { return mixed.findings(); }

private:
  const MixedSample a, b, mixed;
  const FieldBasis &fields;
  unsigned rate;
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
                                         const Sampler &mixed) const
{
  const Scenario to_the_end = inputs.scenario.with_only_end_time();
  Checkpoints own = Checkpoints::for_end_time(checkpoints.place, series, inputs);
  return sample({model, to_the_end, used, mixed, inputs.settings}, own);
}

Sensitivity SobolDesign::estimate(const Forecast &first) const
{
  Sensitivity result(inputs, first);
  const PointSet used = points.with_points(first.points);
  const auto solve = [&](const std::string &series, const Sampler &mixed) {
    SamplingOutcome outcome = solve_mixed(series, used, mixed);
    result.solves += outcome.state.n_samples;
    result.resumed_solves += outcome.resumed_solves;
    return std::move(outcome.state.table);
  };

  logging::info("Sensitivity: solving the second sample");
  const std::vector<Term> &terms = model.fields.terms;
  const SampleTable second = solve("second", MixedSample(*sampler, terms, result.is_random));
  const auto indices_from = [&](const SampleTable &mixed) {
    std::vector<SobolIndices> list;
    for (std::size_t q = 0; q < result.indices.size() && inputs.groups().is_first_rank(); ++q)
      list.push_back(estimate_indices(first.table.final_column(q), second.final_column(q),
                                      mixed.final_column(q), used.settings.shifts, first.drift));
    return list;
  };

  for (unsigned input = 0; input < n_inputs; ++input) {
    if (!result.is_random[input])
      continue;
    const std::string name = model.fields.prior.name_of(input);
    logging::info(format("Sensitivity: solving the first sample with the second's {}", name));
    InputSet this_input = {};
    this_input[input] = true;
    const std::string series =
        input < first_parameter_input ? name : format("parameter{}", input - first_parameter_input);
    const std::vector<SobolIndices> plain = indices_from(
        this_input == result.is_random ? second
                                       : solve(series, MixedSample(*sampler, terms, this_input)));

    // A first-order index needs all of a rate to change, and a total one only what the other rate
    // leaves open. In y, the diffusion has all of its own, and in the turned y the proliferation.
    const bool is_correlated = input < n_fields && model.fields.prior.correlation != 0;
    const std::vector<SobolIndices> turned =
        is_correlated
            ? indices_from(solve(series + "-turned", TurnedSample(*sampler, model.fields, input)))
            : plain;
    for (std::size_t q = 0; q < plain.size(); ++q)
      result.indices[q][input] = input == diffusion_input
                                     ? SobolIndices{plain[q].first_order, turned[q].total}
                                     : SobolIndices{turned[q].first_order, plain[q].total};
  }
  return result;
}
} // namespace oncoqmc
