#include <oncoqmc/base/text.h>
#include <oncoqmc/fields/random_fields.h>
#include <oncoqmc/mesh/topology.h>
#include <oncoqmc/sampling/estimator.h>
#include <oncoqmc/sampling/random.h>

#include <algorithm>
#include <numeric>

namespace oncoqmc {
RandomFields::RandomFields(const FieldPair &settings, const MeshPart &part,
                           const MeshFigures &figures, const ProcessGroups &groups)
    : settings(settings), terms(interleave_terms(settings)), part(part), groups(groups),
      measure(figures.measure)
{
  for (unsigned f = 0; f < n_fields; ++f) {
    const FieldSettings &field = settings[f];
    if (field.is_lognormal() && field.terms > figures.n_vertices)
      throw InputError(format("{}/Terms", field_sections[f]),
                       format("{} Karhunen-Loeve terms are more than the mesh's {} vertices",
                              field.terms, figures.n_vertices),
                       "Use fewer terms or a finer mesh");
    if (field.model != FieldSettings::Model::uniform)
      continue;
    if (f > 0 && share_basis())
      series[f].basis = series[0].basis;
    else {
      series[f].basis =
          std::make_shared<Basis>(part.mesh.vertices.size(), shared_terms(f), groups.peers);
      fill_with_sines(*series[f].basis, part.mesh, figures.box);
    }
    for (std::size_t k = 1; k <= field.terms; ++k)
      series[f].weights.push_back(field.amplitude * std::pow(k, -field.decay));
    check_positive(f);
  }
}

bool RandomFields::share_basis() const
{
  const auto &[a, b] = settings;
  return a.model == b.model &&
         (!a.is_lognormal() ||
          (a.correlation_length == b.correlation_length && a.boundary == b.boundary));
}

std::size_t RandomFields::shared_terms(unsigned field) const
{
  return share_basis() ? std::max(settings[0].terms, settings[1].terms) : settings[field].terms;
}

void RandomFields::check_positive(unsigned field) const
{
  const auto &[basis, weights, scale] = series[field];
  double swing = 0;
  for (Index vertex = 0; vertex < part.n_owned; ++vertex) {
    double sum = 0;
    for (std::size_t k = 0; k < weights.size(); ++k)
      sum += weights[k] * std::abs(basis->row(vertex)[k]) / 2;
    swing = std::max(swing, sum);
  }
  swing = reduce(swing, MPI_MAX, groups.group);
  if (field == diffusion_field ? swing >= 1 : swing > 1)
    throw InputError(format("{}/Uniform/Amplitude", field_sections[field]),
                     format("the coefficient can turn {}: the series reaches {:.3g} times the "
                            "nominal value",
                            swing > 1 ? "negative" : "zero", -swing),
                     format("Keep the amplitude below {:.3g}, or raise the Decay",
                            0.995 * settings[field].amplitude / swing));
}

void RandomFields::compute_modes(const KlSettings &kl, const Mesh &source, bool interpolate)
{
  for (unsigned f = 0; f < n_fields; ++f) {
    if (!settings[f].is_lognormal())
      continue;
    auto &basis = series[f].basis;
    if (f > 0 && share_basis())
      basis = series[0].basis;
    else {
      basis = std::make_shared<Basis>(part.mesh.vertices.size(), shared_terms(f), groups.peers);
      if (interpolate) {
        Basis coarse(source.vertices.size(), shared_terms(f), groups.peers);
        fill_with_modes(coarse, settings[f], kl, source, index_range(source.vertices.size()),
                        groups);
        fill_by_interpolation(*basis, part.mesh, coarse, source);
      } else
        fill_with_modes(*basis, settings[f], kl, source, part.global_vertex, groups);
    }
    collectively(groups.world, [&] { set_variance(f); });
  }
}

void RandomFields::set_variance(unsigned field)
{
  auto &[basis, weights, scale] = series[field];
  for (std::size_t k = 0; k < settings[field].terms; ++k)
    weights.push_back(std::sqrt(basis->eigenvalues[k]));
  scale.assign(part.mesh.vertices.size(), std::sqrt(settings[field].variance));
  for (Index vertex = 0; settings[field].normalize_variance && vertex < scale.size(); ++vertex) {
    double variance = 0;
    for (std::size_t k = 0; k < weights.size(); ++k)
      variance += std::pow(weights[k] * basis->row(vertex)[k], 2);
    if (variance < 1e-9 * basis->eigenvalues[0] / measure)
      throw InputError(format("{}/Lognormal/Normalize variance", field_sections[field]),
                       "the modes vanish on a part of the mesh, such as a small separate piece",
                       "Use more Terms, or remove that piece");
    scale[vertex] /= std::sqrt(variance);
  }
}

void RandomFields::to_parameters(double *point) const
{
  for (std::size_t j = 0; j < terms.size(); ++j)
    point[j] = settings[terms[j].field].is_lognormal() ? inverse_normal(point[j]) : point[j] - 0.5;
}

void RandomFields::make(const std::vector<double> &y, unsigned n_samples, FieldBatch &batch) const
{
  std::array<std::vector<BatchCoefficients>, n_fields> coefficients;
  for (std::size_t j = 0; j < terms.size(); ++j) {
    const auto [field, k] = terms[j];
    BatchCoefficients &term = coefficients[field].emplace_back();
    for (unsigned sample = 0; sample < max_batch_size; ++sample)
      term[sample] =
          series[field].weights.at(k) * y[std::min(sample, n_samples - 1) * terms.size() + j];
  }

  const std::size_t n_vertices = part.mesh.vertices.size();
  batch.n_samples = n_samples;
  for (auto &packs : batch.packs) {
    packs.reserve(max_packs);
    packs.resize((n_samples + n_lanes - 1) / n_lanes, packs[0]);
  }

  // A few rows at a time, so that the second field finds a shared basis in the cache.
  constexpr std::size_t n_rows = 48;
  for (std::size_t first = 0; first < n_vertices; first += n_rows)
    for (unsigned f = 0; f < n_fields; ++f)
      if (const auto &[basis, weights, scale] = series[f]; basis)
        synthesize({basis->row(0), basis->n_terms, coefficients[f],
                    settings[f].is_lognormal() ? scale.data() : nullptr, batch.packs[f]},
                   first, std::min(first + n_rows, n_vertices));
}

std::optional<Spectrum> RandomFields::spectrum(unsigned field) const
{
  const auto &[basis, weights, scale] = series[field];
  const FieldSettings &own = settings[field];
  if (!own.is_lognormal() || !basis)
    return std::nullopt;
  std::vector<double> eigenvalues, numbers, tail;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    eigenvalues.push_back(own.variance * basis->eigenvalues[k]);
    if (k + 1 >= std::min<std::size_t>(10, weights.size() / 4)) { // The first follow no power.
      numbers.push_back(static_cast<double>(k + 1));
      tail.push_back(weights[k]);
    }
  }
  const double reached = std::accumulate(eigenvalues.begin(), eigenvalues.end(), 0.0) / measure;
  return {{eigenvalues, fit_power(numbers, tail), own.variance, reached, own.normalize_variance,
           basis->residual}};
}

std::vector<double> RandomFields::term(unsigned field, std::size_t k) const
{
  const auto &[basis, weights, scale] = series[field];
  std::vector<double> values(part.mesh.vertices.size());
  for (Index vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] = weights[k] * basis->row(vertex)[k] * (scale.empty() ? 1 : scale[vertex]);
  return values;
}

std::vector<double> RandomFields::term_sizes(unsigned field) const
{
  std::vector<double> sizes(settings[field].n_terms());
  for (std::size_t k = 0; k < sizes.size(); ++k)
    for (const double value : term(field, k))
      sizes[k] = std::max(sizes[k], std::abs(value));
  reduce(sizes, MPI_MAX, groups.group);
  return sizes;
}
} // namespace oncoqmc
