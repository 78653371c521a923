#include <oncoqmc/analysis/nodal_coefficients.h>

namespace oncoqmc {
NodalCoefficients::NodalCoefficients(const StudyInputs &inputs, double time, bool with_tissues)
{
  const Discretization &discretization = *inputs.discretization;
  for (unsigned field = 0; field < n_fields; ++field) {
    nominal[field] = inputs.model->coefficient(field).nominal(time);
    shares[field] = with_tissues && !discretization.tissue_factors[field].empty()
                        ? discretization.lumped_tissue_factors(field, 0)
                        : std::vector<double>(discretization.masses().size(), 1);
  }
}

LaneVector NodalCoefficients::operator()(const FieldBatch &batch, unsigned pack,
                                         unsigned field) const
{
  const PackCoefficient coefficient = batch.coefficient(field, pack, nominal[field]);
  const std::size_t n_vertices = coefficient.random.size();
  LaneVector values(n_vertices, Lanes{});
  for (unsigned layer = 0; layer * n_vertices < shares[field].size(); ++layer) {
    const PackCoefficient own = coefficient.layer(layer);
    for (std::size_t i = 0; i < n_vertices; ++i)
      values[i] += shares[field][layer * n_vertices + i] * own[i];
  }
  return values;
}
} // namespace oncoqmc
