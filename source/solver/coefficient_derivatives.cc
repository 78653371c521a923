#include <oncoqmc/solver/coefficient_derivatives.h>

namespace oncoqmc {
std::vector<unsigned> CoefficientDerivatives::inputs_of(unsigned layer) const
{
  std::vector<unsigned> inputs = {field};
  if (has_age_factor)
    inputs.push_back(age_input);
  if (layer > 0)
    inputs.push_back(tissue_input(field, layer - 1));
  return inputs;
}

void CoefficientDerivatives::push_forward(const FieldVariation &change, LaneVector &values) const
{
  const std::size_t n_vertices = coefficient.random.size();
  const LaneVector &of_random = change.random[field];
  values.resize(coefficient.n_layers * n_vertices);
  for (unsigned layer = 0; layer < coefficient.n_layers; ++layer) {
    const PackCoefficient own = coefficient.layer(layer);
    Lanes relative = {};
    for (const unsigned input : inputs_of(layer))
      relative += change.log_factors[input];
    for (std::size_t i = 0; i < n_vertices; ++i)
      values[layer * n_vertices + i] =
          relative * own[i] + (of_random.empty() ? Lanes{} : own.slope(i) * of_random[i]);
  }
}

void CoefficientDerivatives::pull_back(const LaneVector &by_values, Sensitivities &result) const
{
  const std::size_t n_vertices = coefficient.random.size();
  for (unsigned layer = 0; layer < coefficient.n_layers; ++layer) {
    const PackCoefficient own = coefficient.layer(layer);
    Lanes by_log_factor = {};
    for (std::size_t i = 0; i < n_vertices; ++i) {
      const Lanes &by_value = by_values[layer * n_vertices + i];
      const Lanes relative = by_value * own[i];
      by_log_factor += relative;
      result.by_log_coefficient[field][i] += relative;
      result.fields.random[field][i] += by_value * own.slope(i);
    }
    for (const unsigned input : inputs_of(layer))
      result.fields.log_factors[input] += by_log_factor;
  }
}
} // namespace oncoqmc
