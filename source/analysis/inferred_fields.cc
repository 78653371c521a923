#include <oncoqmc/analysis/inferred_fields.h>
#include <oncoqmc/analysis/nodal_coefficients.h>
#include <oncoqmc/formulas/program.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
/// The weighted mean and variance at each vertex, of values that lie around 0.
class NodalMoments {
public:
  void add(const LaneVector &values, const Lanes &weights)
  {
    const auto sum_of_lanes = [](const Lanes &lanes) {
      return std::accumulate(lanes.begin(), lanes.end(), 0.0);
    };
    sums.resize(values.size());
    squares.resize(values.size());
    total_weight += sum_of_lanes(weights);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Lanes weighted = weights * values[i];
      sums[i] += sum_of_lanes(weighted);
      squares[i] += sum_of_lanes(weighted * values[i]);
    }
  }

  double mean(std::size_t i) const { return sums[i] / total_weight; }
  double variance(std::size_t i) const
  {
    return std::max(squares[i] / total_weight - mean(i) * mean(i), 0.0);
  }

private:
  Vector sums, squares;
  double total_weight = 0;
};

/// Of a coefficient over its fit, less 1; and of that ratio's logarithm.
struct MomentsOfRatio {
  NodalMoments excess, logarithm;
};

/// Compares samples' coefficients with those of the fit.
class RatiosToFit {
public:
  using Moments = std::array<MomentsOfRatio, n_fields>;

  RatiosToFit(const StudyInputs &inputs, const FieldBasis &fields, const Samples &mode)
      : fields(fields), coefficients(inputs, std::max(inputs.scenario.stage_times()[0], 0.0), true),
        take_logarithms(kernel_of(Operator::log, inputs.discretization->simd))
  {
    fields.evaluate(mode, batch);
    for (unsigned field = 0; field < n_fields; ++field)
      fit[field] = lane_of(coefficients(batch, 0, field), 0);
  }

  /// Over a sample for each weight.
  Moments moments(const Vector &weights, const std::function<Vector(std::size_t)> &y_of)
  {
    Moments result;
    for (std::size_t first = 0; first < weights.size(); first += n_lanes) {
      Samples pack;
      Lanes of_pack = {};
      for (std::size_t i = first; i < std::min(first + n_lanes, weights.size()); ++i) {
        of_pack[pack.count] = weights[i];
        pack.add(y_of(i));
      }
      fields.evaluate(pack, batch);
      for (unsigned field = 0; field < n_fields; ++field)
        add_pack(field, of_pack, result[field]);
    }
    return result;
  }

  std::array<Vector, n_fields> fit;

private:
  void add_pack(unsigned field, const Lanes &weights, MomentsOfRatio &moments) const
  {
    LaneVector ratios = coefficients(batch, 0, field), logarithms(ratios.size());
    for (std::size_t i = 0; i < ratios.size(); ++i) // Where the fit is 0, so is every sample.
      ratios[i] = fit[field][i] > 0 ? ratios[i] / Lanes::all(fit[field][i]) : Lanes::all(1);
    const Operand all = {ratios.data(), 1};
    take_logarithms({all, all, all}, logarithms.data(), ratios.size());
    moments.logarithm.add(logarithms, weights);
    for (Lanes &ratio : ratios)
      ratio = ratio - Lanes::all(1);
    moments.excess.add(ratios, weights);
  }

  const FieldBasis &fields;
  const NodalCoefficients coefficients;
  const OperatorKernel take_logarithms;
  FieldBatch batch;
};

/// As many as take about a second, but enough for a variance.
std::size_t count_affordable_samples(const StudyInputs &inputs)
{
  constexpr std::size_t most_values = 30'000'000, fewest = 256, most = 16'384;
  return std::clamp(most_values / inputs.discretization->figures.n_vertices, fewest, most);
}

/// The weights of at most so many samples. The first half of a lattice is a lattice again.
Vector first_weights(const WeightedSamples &samples, std::size_t most)
{
  std::size_t count = samples.size();
  while (count > most && count > samples.n_shifts())
    count /= 2;
  return {samples.weights.data(), samples.weights.data() + count};
}

Vector draw_from_prior(const FieldBasis &fields, std::size_t sample)
{
  Vector y(fields.n_dimensions());
  uniform_numbers(0, RandomStream::pilot, sample, y.data(), y.size());
  PriorSampler(fields.laws).map(y.data(), y.data());
  return y;
}

InferredField describe_field(const Vector &fit, const MomentsOfRatio &posterior,
                             const NodalMoments &logarithm_in_prior)
{
  constexpr double round_off = 1e-24;
  const double to_95_percent = inverse_normal(0.95);
  InferredField field = {fit};
  for (std::size_t i = 0; i < fit.size(); ++i) {
    field.mean.push_back(fit[i] * (1 + posterior.excess.mean(i)));
    field.standard_deviation.push_back(fit[i] * std::sqrt(posterior.excess.variance(i)));
    const double centre = posterior.logarithm.mean(i), after = posterior.logarithm.variance(i),
                 before = logarithm_in_prior.variance(i);
    field.q05.push_back(fit[i] * std::exp(centre - to_95_percent * std::sqrt(after)));
    field.q95.push_back(fit[i] * std::exp(centre + to_95_percent * std::sqrt(after)));
    field.variance_removed.push_back(before > round_off ? std::max(1 - after / before, 0.0) : 0);
  }
  return field;
}
} // namespace

InferredFields infer_fields(const StudyInputs &inputs, const FieldBasis &fields,
                            const Posterior &posterior, const WeightedSamples &samples)
{
  const std::size_t most = count_affordable_samples(inputs);
  const Vector weights = first_weights(samples, most);
  RatiosToFit ratios(inputs, fields, posterior.mode());
  const auto after = ratios.moments(weights, [&](std::size_t i) { return samples.y(i); });
  // With four times the samples, the prior adds little to the noise of the variances' ratio.
  const auto before = ratios.moments(Vector(std::min(4 * weights.size(), most), 1),
                                     [&](std::size_t i) { return draw_from_prior(fields, i); });
  InferredFields inferred;
  for (unsigned field = 0; field < n_fields; ++field)
    inferred[field] = describe_field(ratios.fit[field], after[field], before[field].logarithm);
  return inferred;
}
} // namespace oncoqmc
