#include <oncoqmc/analysis/nodal_coefficients.h>

namespace oncoqmc {
NodalCoefficients::NodalCoefficients(const StudyInputs &inputs, double time, bool with_tissues)
{
  for (unsigned field = 0; field < n_fields; ++field) {
    nominal[field] = inputs.model->coefficient(field).nominal(time);
    layers.emplace_back(*inputs.discretization, field, 0, with_tissues);
  }
}

LaneVector NodalCoefficients::operator()(const FieldBatch &batch, unsigned pack,
                                         unsigned field) const
{
  const PackCoefficient coefficient = batch.coefficient(field, pack, nominal[field]);
  LaneVector values(coefficient.random.size());
  for (Index i = 0; i < values.size(); ++i)
    values[i] =
        layers[field].mean_at(i, [&](unsigned layer) { return coefficient.layer(layer)[i]; });
  return values;
}
} // namespace oncoqmc
