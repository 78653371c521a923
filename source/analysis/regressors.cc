#include <oncoqmc/analysis/regressors.h>
#include <oncoqmc/base/blas.h>
#include <oncoqmc/forward/quantity_derivatives.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Of each stored quantity by x, at the mode. On the first group.
std::vector<Vector> gradients_at_mode(const Forecaster &study, const SampleTable &table)
{
  const std::vector<Law> &laws = study.model.fields.laws;
  const Vector &mode = study.posterior->calibration->fit.mode;
  const Scenario to_the_end = study.inputs.scenario.with_only_end_time();
  std::vector<Vector> gradients;
  study.inputs.groups().run_on_first([&] {
    QuantityJacobian jacobian(study.model, to_the_end, study.inputs.settings.threshold,
                              to_samples(laws, &mode, 1));
    for (const std::size_t q : table.stored) {
      const std::vector<Lanes> by_y = jacobian.gradient_of(q).by_y;
      Vector &by_x = gradients.emplace_back(mode.size());
      for (std::size_t j = 0; j < by_y.size(); ++j)
        by_x[j] = slope_from_normal(laws[j], mode[j]) * by_y[j][0];
    }
  });
  return gradients;
}
} // namespace

Regressors::Regressors(const Forecaster &study, const Forecast &forecast)
    : fields(study.model.fields), fit(study.posterior->calibration->fit)
{
  constexpr double samples_for_each_regressor = 20;
  const ProcessGroups &groups = study.inputs.groups();
  const auto n_terms = std::count_if(fields.terms.begin(), fields.terms.end(),
                                     [](const Term &term) { return !term.is_spread; });
  const double n_effective = forecast.effective_fraction * static_cast<double>(forecast.solves);
  const bool are_few = n_effective < samples_for_each_regressor * static_cast<double>(n_terms);
  if (on_any_rank(groups.is_first_rank() && are_few, groups.world))
    gradients = gradients_at_mode(study, forecast.table);

  if (!groups.is_first_rank())
    return;
  for (std::uint64_t i = 0; i < forecast.solves; ++i) {
    double weight = 0;
    samples.push_back(study.sequence().draw(i, 1, &weight).y);
  }
}

Vector Regressors::as_known(Vector y, const InputSet &known) const
{
  const bool needs_turn = known[proliferation_input] && !known[diffusion_input];
  return turn_rates(std::move(y), needs_turn ? fields.prior.correlation : 0);
}

// Let the quantity be g . x, and the posterior's precision I + V L V^T. Split the entries into the
// known ones K and the rest R. By the Woodbury formula, the quantity's mean given x_K has the
// slopes
//
//     g_K - V_K (L^-1 + V_R^T V_R)^-1 V_R^T g_R.
Vector Regressors::conditional_slopes(const Vector &gradient, const InputSet &known) const
{
  const auto restricted = [&](Vector vector, bool to_known) {
    for (std::size_t j = 0; j < vector.size(); ++j)
      if (known[fields.terms[j].input] != to_known)
        vector[j] = 0;
    return vector;
  };
  LowRank hessian = fit.hessian;
  for (Vector &vector : hessian.vectors)
    vector = as_known(std::move(vector), known);
  const std::size_t rank = hessian.values.size();
  Vector matrix(rank * rank), solution(rank);
  for (std::size_t k = 0; k < rank; ++k) {
    const Vector in_rest = restricted(hessian.vectors[k], false);
    for (std::size_t l = 0; l <= k; ++l)
      matrix[k * rank + l] = inner(in_rest, hessian.vectors[l]);
    matrix[k * rank + k] += 1 / hessian.values[k];
    solution[k] = inner(in_rest, gradient);
  }
  if (rank > 0 && LAPACKE_dposv(LAPACK_COL_MAJOR, 'U', blas(rank), 1, matrix.data(), blas(rank),
                                solution.data(), blas(rank)) != 0)
    throw Failure("the fit's Hessian is not positive.\n  Raise Scans/Noise.");

  Vector slopes = gradient;
  for (std::size_t k = 0; k < rank; ++k)
    slopes = plus(std::move(slopes), -solution[k], hessian.vectors[k]);
  return restricted(std::move(slopes), true);
}

std::vector<Vector> Regressors::rows(const InputSet &known) const
{
  std::vector<Vector> directions;
  for (const Vector &gradient : gradients)
    directions.push_back(conditional_slopes(as_known(gradient, known), known));

  std::vector<Vector> result;
  const Vector mode = as_known(fit.mode, known);
  for (const Vector &sample : samples) {
    const Vector y = as_known(sample, known);
    Vector &row = result.emplace_back(1, 1.0);
    Vector from_mode;
    for (std::size_t j = 0; j < y.size(); ++j) {
      const Term &term = fields.terms[j];
      from_mode.push_back(to_normal(fields.laws[j], y[j]) - mode[j]);
      if (known[term.input] && term.is_spread)
        row.insert(row.end(), {y[j], y[j] * y[j]});
      else if (known[term.input] && directions.empty())
        row.push_back(y[j]);
    }
    // Without this, knowing both rates could not square the turned entry, as knowing one can.
    if (fields.prior.correlation != 0 && known[diffusion_input] && known[proliferation_input])
      row.push_back(y[0] * y[1]);
    for (const Vector &direction : directions) {
      const double predicted = inner(direction, from_mode);
      row.insert(row.end(), {predicted, predicted * predicted});
    }
  }
  return result;
}
} // namespace oncoqmc
