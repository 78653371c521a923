#include <oncoqmc/analysis/regressors.h>
#include <oncoqmc/base/blas.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
/// The coefficients of a weighted least-squares fit for each of the `targets`, end to end.
Vector least_squares(const std::vector<Vector> &rows, const Vector &weights,
                     const std::vector<Vector> &targets)
{
  const std::size_t n = rows[0].size();
  Vector scaled_rows, normal_matrix(n * n), coefficients(n * targets.size());
  for (std::size_t i = 0; i < rows.size(); ++i)
    for (std::size_t j = 0; j < n; ++j) {
      scaled_rows.push_back(std::sqrt(weights[i]) * rows[i][j]);
      for (std::size_t t = 0; t < targets.size(); ++t)
        coefficients[t * n + j] += weights[i] * rows[i][j] * targets[t][i];
    }
  cblas_dsyrk(CblasColMajor, CblasUpper, CblasNoTrans, blas(n), blas(rows.size()), 1,
              scaled_rows.data(), blas(n), 0, normal_matrix.data(), blas(n));

  // A slight ridge copes with regressors that vanish, or repeat each other.
  for (std::size_t j = 0; j < n; ++j)
    normal_matrix[j * n + j] = normal_matrix[j * n + j] * (1 + 1e-9) + 1e-300;
  if (LAPACKE_dposv(LAPACK_COL_MAJOR, 'U', blas(n), blas(targets.size()), normal_matrix.data(),
                    blas(n), coefficients.data(), blas(n)) != 0)
    throw Failure(
        "too few samples are effective to tell the inputs apart.\n  Raise Sampling/Points.");
  return coefficients;
}

/// For each target, each sample's squared error under the fit with these weights.
std::vector<Vector> squared_residuals(const std::vector<Vector> &rows, const Vector &weights,
                                      const std::vector<Vector> &targets)
{
  const Vector coefficients = least_squares(rows, weights, targets);
  std::vector<Vector> squares(targets.size());
  for (std::size_t q = 0; q < targets.size(); ++q)
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const double predicted = std::inner_product(rows[i].begin(), rows[i].end(),
                                                  &coefficients[q * rows[i].size()], 0.0);
      squares[q].push_back(std::pow(targets[q][i] - predicted, 2));
    }
  return squares;
}

/// For each quantity, each sample's squared error when it is predicted from these regressors.
///
/// With p regressors and n samples, a fit's errors on its own samples are too small by the share
/// p / n. Those of a fit to three quarters of the shifts, on the last quarter, are too large by
/// p / (0.75 n). A blend cancels the two, so that more regressors neither gain nor lose by chance.
std::vector<Vector> squared_errors(const std::vector<Vector> &rows, const SampleTable &table,
                                   std::size_t n_shifts)
{
  std::vector<Vector> targets;
  for (std::size_t q = 0; q < table.quantities.size(); ++q) {
    const Vector values = table.final_column(q);
    targets.push_back(plus(values, -values[0], Vector(values.size(), 1))); // Against cancellation.
  }

  const std::size_t n_folds = std::min<std::size_t>(4, n_shifts);
  const double fitted_share = 1 - 1 / static_cast<double>(n_folds);
  const double trust_in_left_out = fitted_share / (1 + fitted_share);
  std::vector<Vector> errors = squared_residuals(rows, table.weights, targets);
  for (std::size_t fold = 0; fold < n_folds; ++fold) {
    Vector weights = table.weights;
    std::vector<std::size_t> left_out;
    for (std::size_t i = 0; i < rows.size(); ++i)
      if (i % n_shifts % n_folds == fold) {
        weights[i] = 0;
        left_out.push_back(i);
      }
    const std::vector<Vector> of_fold = squared_residuals(rows, weights, targets);
    for (std::size_t q = 0; q < targets.size(); ++q)
      for (const std::size_t i : left_out)
        errors[q][i] += trust_in_left_out * (of_fold[q][i] - errors[q][i]);
  }
  return errors;
}

/// The mean of `gain` as a share of the mean of `whole`, with the error of that ratio.
Estimate share_of(const Vector &gain, const Vector &whole, const Estimator &estimator)
{
  const double variance = estimator.mean(whole).value;
  const double ratio = estimator.mean(gain).value / variance;
  return {ratio, estimator.mean(plus(gain, -ratio, whole)).standard_error / variance};
}

void warn_of_poor_regression(double unexplained)
{
  if (unexplained > 0.25)
    logging::warn(
        format("The regression behind the indices misses {:.0f}% of the variance of the "
               "total cellularity, so they are rough. Raise Sampling/Points; if that does "
               "not help, the forecast is far from linear over this posterior.",
               100 * std::min(unexplained, 1.0)));
}
} // namespace

Sensitivity regress_sensitivity(const Forecaster &posterior, const Forecast &forecast)
{
  Sensitivity result(posterior.inputs, forecast);
  const Regressors regressors(posterior, forecast);
  on_first_rank(posterior.inputs.groups().world, [&] {
    const Estimator &estimator = *forecast.estimator;
    const auto errors_knowing = [&](const InputSet &known) {
      return squared_errors(regressors.rows(known), forecast.table,
                            posterior.points.settings.shifts);
    };
    const std::vector<Vector> knowing_none = errors_knowing({});
    const std::vector<Vector> knowing_all = errors_knowing(result.is_random);
    const auto varies = [&](std::size_t q) {
      const double of_solver = forecast.drift * forecast.quantities[q].at_end().mean.value;
      return estimator.mean(knowing_none[q]).value > of_solver * of_solver;
    };
    if (const std::size_t q = total_cellularity; varies(q))
      warn_of_poor_regression(share_of(knowing_all[q], knowing_none[q], estimator).value);

    for (unsigned input = 0; input < n_inputs; ++input) {
      if (!result.can_matter[input])
        continue;
      InputSet this_input = {}, the_others = result.is_random;
      this_input[input] = true;
      the_others[input] = false;
      const std::vector<Vector> knowing_it = errors_knowing(this_input);
      const std::vector<Vector> knowing_others = errors_knowing(the_others);
      for (std::size_t q = 0; q < knowing_none.size(); ++q)
        if (varies(q))
          result.indices[q][input] = {
              share_of(plus(knowing_none[q], -1, knowing_it[q]), knowing_none[q], estimator),
              share_of(plus(knowing_others[q], -1, knowing_all[q]), knowing_none[q], estimator)};
    }
  });
  return result;
}
} // namespace oncoqmc
