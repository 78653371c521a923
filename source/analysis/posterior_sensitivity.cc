#include <oncoqmc/analysis/sensitivity.h>
#include <oncoqmc/base/blas.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
namespace {
/// Each sample's regressors, end to end: 1, each entry of y, and the square of each spread's.
struct Regressors {
  Regressors(const SampleSequence &study, std::size_t n_samples)
  {
    const std::vector<Term> &terms = study.model.fields.terms;
    inputs = {n_inputs};
    for (const Term &term : terms)
      inputs.insert(inputs.end(), term.is_spread ? 2 : 1, term.input);
    for (std::size_t sample = 0; sample < n_samples; ++sample) {
      double weight = 0;
      const Vector y = study.draw(sample, 1, &weight).y;
      rows.push_back(1);
      for (std::size_t j = 0; j < y.size(); ++j) {
        rows.push_back(y[j]);
        if (terms[j].is_spread)
          rows.push_back(y[j] * y[j]);
      }
    }
  }

  std::vector<unsigned> inputs; ///< Of each regressor.
  Vector rows;
};

/// For each quantity, each sample's squared error when it is predicted from the chosen inputs. The
/// fit leaves out the sample's own quarter of the shifts, so that more regressors gain nothing by
/// chance.
std::vector<Vector> squared_errors(const Regressors &all, const SampleTable &table,
                                   std::size_t n_shifts,
                                   const std::function<bool(unsigned)> &is_chosen)
{
  const std::size_t n_folds = std::min<std::size_t>(4, n_shifts), n_samples = table.n_samples(),
                    m = n_quantities();
  Vector rows;
  for (std::size_t entry = 0; entry < all.rows.size(); ++entry)
    if (const unsigned input = all.inputs[entry % all.inputs.size()];
        input == n_inputs || is_chosen(input))
      rows.push_back(all.rows[entry]);
  const std::size_t n = rows.size() / n_samples;
  const auto value = [&](std::size_t i, std::size_t q) {
    return table.at(i, table.times.size() - 1, q) - table.at(0, table.times.size() - 1, q);
  };

  std::vector<Vector> errors(m, Vector(n_samples));
  for (std::size_t fold = 0; fold < n_folds; ++fold) {
    Vector scaled, normal(n * n), solutions(n * m);
    for (std::size_t i = 0; i < n_samples; ++i)
      for (std::size_t j = 0; j < n && i % n_shifts % n_folds != fold; ++j) {
        scaled.push_back(std::sqrt(table.weights[i]) * rows[i * n + j]);
        for (std::size_t q = 0; q < m; ++q)
          solutions[q * n + j] += table.weights[i] * rows[i * n + j] * value(i, q);
      }
    cblas_dsyrk(CblasColMajor, CblasUpper, CblasNoTrans, blas(n), blas(scaled.size() / n), 1,
                scaled.data(), blas(n), 0, normal.data(), blas(n));
    for (std::size_t j = 0; j < n; ++j)
      normal[j * n + j] = normal[j * n + j] * (1 + 1e-9) + 1e-300;
    if (LAPACKE_dposv(LAPACK_COL_MAJOR, 'U', blas(n), blas(m), normal.data(), blas(n),
                      solutions.data(), blas(n)) != 0)
      throw Failure(
          "too few samples are effective to tell the inputs apart.\n  Raise Sampling/Points.");
    for (std::size_t i = 0; i < n_samples; ++i)
      for (std::size_t q = 0; q < m && i % n_shifts % n_folds == fold; ++q)
        errors[q][i] = std::pow(value(i, q) - std::inner_product(&rows[i * n], &rows[i * n] + n,
                                                                 &solutions[q * n], 0.0),
                                2);
  }
  return errors;
}
} // namespace

Sensitivity regress_sensitivity(const SampleSequence &study, Checkpoints &checkpoints)
{
  Sensitivity result{{study, sample(study, checkpoints)},
                     std::vector<std::array<SobolIndices, n_inputs>>(n_quantities()),
                     {},
                     0,
                     0};
  result.solves = result.results.solves;
  result.resumed_solves = result.results.resumed_solves;
  for (const Term &term : study.model.fields.terms)
    result.is_random[term.input] = true;

  on_first_rank(study.model.discretization->groups->world, [&] {
    const SampleTable &table = result.results.table;
    const Regressors regressors(study, table.n_samples());
    const WeightedEstimator estimator = estimator_for(study.points.settings, table);
    const auto errors = [&](const std::function<bool(unsigned)> &is_chosen) {
      return squared_errors(regressors, table, study.points.settings.shifts, is_chosen);
    };
    const auto without_any = errors([](unsigned) { return false; }),
               with_all = errors([](unsigned) { return true; });
    for (unsigned input = 0; input < n_inputs; ++input) {
      if (!result.is_random[input])
        continue;
      const auto alone = errors([&](unsigned other) { return other == input; }),
                 others = errors([&](unsigned other) { return other != input; });
      for (std::size_t q = 0; q < n_quantities(); ++q) {
        const double variance = estimator.mean(without_any[q]).value;
        const auto share = [&](const Vector &gain) {
          const double ratio = estimator.mean(gain).value / variance;
          return Estimate{ratio, estimator.mean(plus(gain, -ratio, without_any[q])).standard_error /
                                     variance};
        };
        if (variance > std::pow(1e-8 * result.results.quantities[q].at_end().mean.value, 2))
          result.indices[q][input] = {share(plus(without_any[q], -1, alone[q])),
                                      share(plus(others[q], -1, with_all[q]))};
      }
    }
  });
  return result;
}
} // namespace oncoqmc
