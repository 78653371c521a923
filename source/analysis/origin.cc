#include <oncoqmc/analysis/origin.h>
#include <oncoqmc/mesh/cell_quadrature.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr double region_share = 0.9;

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
} // namespace

FrontWidth::FrontWidth(const StudyInputs &inputs)
{
  const MeshPart &part = inputs.discretization->part();
  const Model &model = *inputs.model;
  for (unsigned field = 0; field < n_fields; ++field) {
    const TissueFactors &factors = inputs.discretization->tissue_factors[field];
    const Vector weighted = (model.coefficient(field).nominal(0) * model.initial_condition.values)
                                .list(part.mesh.vertices.size());
    for (unsigned layer = 0; layer < factors.n_layers(); ++layer)
      integrals[field].push_back(inner(lumped_masses(part.mesh, factors.within(layer)), weighted));
    reduce(integrals[field], MPI_SUM, part.comm);
  }
}

double FrontWidth::operator()(const std::array<Lanes, n_inputs> &log_factors) const
{
  const auto rate = [&](unsigned field) {
    double sum = integrals[field][0];
    for (unsigned layer = 1; layer < integrals[field].size(); ++layer)
      sum += integrals[field][layer] * std::exp(log_factors[tissue_input(field, layer - 1)][0]);
    return sum * std::exp(log_factors[field][0]);
  };
  return std::sqrt(rate(diffusion_input) / std::max(rate(proliferation_input), 1e-100));
}

OriginEstimate::OriginEstimate(const StudyInputs &inputs, const SampleSequence &sequence,
                               std::size_t n_samples, const Estimator &estimator,
                               const FrontWidth &width_of)
{
  const FieldBasis &fields = sequence.model.fields;
  const Seeds &own_seeds = *inputs.model->initial_condition.seeds;
  const Vector &given_levels = inputs.scans->list[0].levels;

  std::vector<std::vector<Point>> places(own_seeds.lesions.size());
  std::vector<Vector> values_of_levels(given_levels.size());
  Vector widths;
  for (std::size_t sample = 0; sample < n_samples; ++sample) {
    const std::vector<Lanes> y = sequence.draw(sample, 1).pack();
    for (std::size_t seed = 0; seed < places.size(); ++seed)
      places[seed].push_back(own_seeds.place(seed, fields.of_seeds(y), 0));
    for (std::size_t l = 0; l < given_levels.size(); ++l)
      values_of_levels[l].push_back(fields.shift_of_first_scan(l).behind(given_levels[l], y)[0]);
    widths.push_back(width_of(fields.log_factors(y)));
  }

  for (const std::vector<Point> &of_seed : places)
    seeds.push_back(describe_places(of_seed, estimator, inputs.discretization->figures));
  for (const Vector &values : values_of_levels)
    levels.push_back(estimator.describe(values));
  front_width = estimator.describe(widths);
}

} // namespace oncoqmc
