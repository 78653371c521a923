#include <oncoqmc/analysis/origin.h>
#include <oncoqmc/mesh/cell_quadrature.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr double region_share = 0.9;

/// One function of y for each sample.
template <typename Function>
auto for_each_sample(const std::vector<Samples> &samples, const Function &of_y)
{
  std::vector<decltype(of_y(samples[0].pack()))> values;
  for (const Samples &sample : samples)
    values.push_back(of_y(sample.pack()));
  return values;
}

/// `places` are in the mesh's own coordinates.
SeedEstimate describe_places(const std::vector<Point> &places, const Estimator &estimator,
                             const MeshFigures &mesh)
{
  const auto values_of = [&](const std::function<double(const Point &)> &function) {
    Vector values(places.size());
    std::transform(places.begin(), places.end(), values.begin(), function);
    return values;
  };
  Point centre = {};
  for (unsigned i = 0; i < 3; ++i)
    centre[i] = estimator.mean(values_of([&](const Point &p) { return p[i]; })).value;

  SeedEstimate seed = {mesh.to_world(centre), {}, 0, 0};
  Affine in_mesh; // The covariance there. In 2D, a last entry of 1 makes it invertible.
  const auto mean_product = [&](const Affine &map, unsigned i, unsigned j) {
    const auto product = [&](const Point &p) {
      return map.linear(p - centre)[i] * map.linear(p - centre)[j];
    };
    return estimator.mean(values_of(product)).value;
  };
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j) {
      seed.covariance[i][j] = mean_product(mesh.to_world, i, j);
      if (i < mesh.dimension && j < mesh.dimension)
        in_mesh.axes[i][j] = mean_product(Affine(), i, j);
    }

  const Affine precision = in_mesh.inverse();
  const auto distance = [&](const Point &p) { return norm(p - centre); };
  const auto form = [&](const Point &p) { return dot(p - centre, precision.linear(p - centre)); };
  seed.radius_90 = estimator.quantile(values_of(distance), region_share).value;
  // Too few different samples have no covariance to speak of.
  seed.ellipsoid_90 =
      in_mesh.determinant() > 1e-30 ? estimator.quantile(values_of(form), region_share).value : NAN;
  return seed;
}

/// The integral of a nominal coefficient, with its tissue factors, over the tumour of day 0.
double integrate_over_tumour(const StudyInputs &inputs, unsigned field,
                             const Coefficient &coefficient)
{
  const Discretization &discretization = *inputs.discretization;
  const Vector masses =
      lumped_masses(discretization.part().mesh, std::cref(discretization.tissue_factors[field]));
  const NodalValues weighted = coefficient.nominal(0) * inputs.model->initial_condition.values;
  double sum = 0;
  for (std::size_t i = 0; i < masses.size(); ++i)
    sum += masses[i] * weighted[i];
  return reduce(sum, MPI_SUM, discretization.part().comm);
}

double front_width_at(const std::vector<Lanes> &y, double nominal, const FieldBasis &fields)
{
  std::array<double, n_inputs> log_factors = {};
  for (std::size_t j = 0; j < y.size(); ++j)
    if (const Term &term = fields.terms[j]; term.is_spread)
      log_factors[term.input] = fields.prior.spreads[term.input] * y[j][0];
  return nominal * std::exp((log_factors[diffusion_input] - log_factors[proliferation_input]) / 2);
}
} // namespace

OriginEstimate::OriginEstimate(const StudyInputs &inputs, const SampleSequence &sequence,
                               const ScanPredictions &predictions)
{
  const FieldBasis &fields = sequence.model.fields;
  const Model &model = *inputs.model;
  const Estimator &estimator = predictions.estimator;
  std::vector<Samples> samples;
  for (std::size_t i = 0; i < predictions.weights.size(); ++i) {
    double unused_weight = 0;
    samples.push_back(sequence.draw(i, 1, &unused_weight));
  }

  const Seeds &own_seeds = *model.initial_condition.seeds;
  for (std::size_t seed = 0; seed < own_seeds.lesions.size(); ++seed) {
    const auto place = [&](const auto &y) { return own_seeds.place(seed, fields.of_seeds(y), 0); };
    seeds.push_back(describe_places(for_each_sample(samples, place), estimator,
                                    inputs.discretization->figures));
  }

  const Vector &given_levels = inputs.scans->list[0].levels;
  for (std::size_t l = 0; l < given_levels.size(); ++l) {
    const auto level = [&](const auto &y) {
      return fields.shift_of_first_scan(l).behind(given_levels[l], y)[0];
    };
    levels.push_back(estimator.describe(for_each_sample(samples, level)));
  }

  const double nominal = std::sqrt(
      integrate_over_tumour(inputs, diffusion_input, model.diffusion) /
      std::max(integrate_over_tumour(inputs, proliferation_input, model.proliferation), 1e-100));
  front_width = estimator.describe(
      for_each_sample(samples, [&](const auto &y) { return front_width_at(y, nominal, fields); }));
}
} // namespace oncoqmc
