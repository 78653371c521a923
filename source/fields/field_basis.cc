#include <oncoqmc/base/log.h>
#include <oncoqmc/fields/field_basis.h>

#include <algorithm>

namespace oncoqmc {
namespace {
/// Both fields work on so many rows in turn, so that the second finds a shared basis in the cache.
constexpr std::size_t rows_in_cache = 48;

/// Fills the packs from a basis whose rows are those of nodes: with Z, or with exp(scale Z).
void synthesize_from_nodes(Simd simd, const Basis &basis,
                           const std::vector<BatchCoefficients> &coefficients, const double *scale,
                           std::vector<LaneVector> &packs)
{
  std::vector<LaneVector> at_nodes(packs.size(), LaneVector(basis.n_rows));
  synthesize(simd, {basis.row(0), basis.n_terms, coefficients, nullptr, 0, at_nodes}, 0,
             basis.n_rows);
  for (std::size_t pack = 0; pack < packs.size(); ++pack)
    basis.from_nodes.value().to_vertices(simd, at_nodes[pack], scale, packs[pack]);
}
} // namespace

std::vector<Lanes> Samples::pack(unsigned first, unsigned n_samples) const
{
  const std::size_t n_entries = y.size() / count;
  std::vector<Lanes> packed(n_entries);
  for (unsigned lane = 0; lane < n_lanes; ++lane) {
    const std::size_t sample = first + std::min(lane, n_samples - 1);
    for (std::size_t j = 0; j < n_entries; ++j)
      packed[j][lane] = y[sample * n_entries + j];
  }
  return packed;
}

FieldBasis::FieldBasis(const PriorSettings &prior, const Domain &domain, Simd simd,
                       const FieldBasis *other)
    : prior(prior), domain(domain), simd(simd)
{
  const Stopwatch stopwatch;
  const auto &[first, second] = prior.fields;
  const bool shared = first.n_terms() > 0 && second.n_terms() > 0 &&
                      first.model()->basis_key() == second.model()->basis_key();
  std::array<std::shared_ptr<const Basis>, n_fields> bases;
  for (unsigned f = 0; f < (shared ? 1 : n_fields); ++f) {
    const FieldSettings &field = prior.fields[f];
    if (field.n_terms() == 0)
      continue;
    // A coarser mesh may have another outline, which every kind of basis depends on.
    if (other && (field.model()->basis_depends_on_mesh() ||
                  domain.figures.n_vertices <= other->domain.figures.n_vertices))
      bases[f] = other->series[f]->basis->carry_over(other->domain, domain);
    else
      bases[f] = field.model()->make_basis(
          shared ? std::max(first.terms, second.terms) : field.terms, domain, prior.kl);
  }
  make_series({bases[0], bases[shared ? 0 : 1]});
  seconds = stopwatch.seconds();
}

void FieldBasis::make_series(const std::array<std::shared_ptr<const Basis>, n_fields> &bases)
{
  collectively(domain.groups.world, [&] {
    for (unsigned f = 0; f < n_fields; ++f) {
      const FieldSettings &field = prior.fields[f];
      series[f] = std::make_shared<const Series>(
          field.n_terms() > 0 ? field.model()->make_series(bases[f], field.terms, domain)
                              : Series());
    }
  });
  terms = prior.list_terms();
  loadings = prior.list_loadings();
  laws.clear();
  for (const Term &term : terms)
    laws.push_back(term.is_of_field() ? prior.fields[term.input].model()->law() : Law::normal);
  visibility = {prior.visibility, terms.size() - prior.visibility.n_terms()};
}

FieldBasis FieldBasis::with_terms(const std::array<std::size_t, n_fields> &counts) const
{
  FieldBasis shorter = *this;
  for (unsigned f = 0; f < n_fields; ++f)
    shorter.prior.fields[f].terms = std::min(counts[f], prior.fields[f].n_terms());
  shorter.make_series({series[0]->basis, series[1]->basis});
  return shorter;
}

void FieldBasis::evaluate(const Samples &samples, FieldBatch &batch) const
{
  const std::size_t n_vertices = domain.part.mesh.vertices.size();
  const unsigned n_packs = (samples.count + n_lanes - 1) / n_lanes;
  const Lanes one = Lanes::all(1);
  std::array<Lanes, n_inputs> ones = {};
  ones.fill(one);
  batch.factors.assign(n_packs, ones);
  batch.has_shifts = visibility.is_uncertain();
  batch.shifts.assign(n_packs, {});
  batch.seeds.assign(n_packs, {});
  const bool has_only_fields =
      loadings.empty() && !visibility.is_uncertain() && prior.origin.n_of_seeds == 0;
  for (unsigned first = 0; first < samples.count && !has_only_fields; first += n_lanes) {
    const std::vector<Lanes> y = samples.pack(first, std::min(n_lanes, samples.count - first));
    const std::array<Lanes, n_inputs> logarithms = log_factors(y);
    for (const Loading &loading : loadings)
      batch.factors[first / n_lanes][loading.input] =
          in_each_lane([](double value) { return std::exp(value); }, logarithms[loading.input]);
    batch.shifts[first / n_lanes] = {visibility.at_start()(y), visibility.of_last_fitted()(y)};
    batch.seeds[first / n_lanes] = of_seeds(y);
  }
  for (unsigned f = 0; f < n_fields; ++f) {
    batch.n_layers[f] = 1 + prior.fields[f].uncertain_tissues.size();
    batch.is_additive[f] = prior.fields[f].model() && prior.fields[f].model()->is_additive();
    batch.packs[f].resize(std::min<std::size_t>(n_packs, batch.packs[f].size()));
    while (batch.packs[f].size() < n_packs)
      batch.packs[f].emplace_back(n_vertices, one);
  }

  std::array<std::vector<BatchCoefficients>, n_fields> coefficients;
  for (std::size_t j = 0; j < terms.size(); ++j) {
    const auto [input, is_spread, k] = terms[j];
    const auto y = [&](unsigned sample) {
      return samples.y[std::min(sample, samples.count - 1) * terms.size() + j];
    };
    if (!terms[j].is_of_field())
      continue;
    BatchCoefficients &term = coefficients[input].emplace_back();
    for (unsigned sample = 0; sample < max_batch_size; ++sample)
      term[sample] = series[input]->weights[k] * y(sample);
  }

  for (unsigned f = 0; f < n_fields; ++f)
    if (const Series &own = *series[f]; own.basis && own.basis->from_nodes)
      synthesize_from_nodes(simd, *own.basis, coefficients[f], own.scale.data(), batch.packs[f]);
  for (std::size_t first = 0; first < n_vertices; first += rows_in_cache)
    for (unsigned f = 0; f < n_fields; ++f)
      if (const Series &own = *series[f]; own.basis && !own.basis->from_nodes)
        synthesize(simd,
                   {own.basis->row(0), own.basis->n_terms, coefficients[f],
                    own.scale.empty() ? nullptr : own.scale.data(), 1, batch.packs[f]},
                   first, std::min(first + rows_in_cache, n_vertices));
}

void FieldBasis::apply_slope(unsigned field, const FieldBatch &batch, LaneVector &values) const
{
  const std::vector<double> &scale = series[field]->scale;
  for (std::size_t vertex = 0; vertex < scale.size(); ++vertex)
    values[vertex] = scale[vertex] * (values[vertex] * batch.packs[field][0][vertex]);
}

FieldVariation FieldBasis::push_forward(const FieldBatch &batch,
                                        const std::vector<Lanes> &directions) const
{
  FieldVariation change;
  change.shifts = {visibility.at_start()(directions), visibility.of_last_fitted()(directions)};
  change.seeds = of_seeds(directions);
  change.log_factors = log_factors(directions);
  std::array<std::vector<BatchCoefficients>, n_fields> coefficients;
  for (std::size_t j = 0; j < terms.size(); ++j)
    if (const auto [input, is_spread, k] = terms[j]; terms[j].is_of_field()) {
      const Lanes weighted = series[input]->weights[k] * directions[j];
      std::copy(weighted.begin(), weighted.end(), coefficients[input].emplace_back().begin());
    }
  const std::size_t n_vertices = domain.part.mesh.vertices.size();
  for (unsigned f = 0; f < n_fields; ++f)
    if (const auto &basis = series[f]->basis) {
      std::vector<LaneVector> pack(1);
      pack[0].resize(n_vertices);
      if (basis->from_nodes)
        synthesize_from_nodes(simd, *basis, coefficients[f], nullptr, pack);
      else
        synthesize(simd, {basis->row(0), basis->n_terms, coefficients[f], nullptr, 0, pack}, 0,
                   n_vertices);
      apply_slope(f, batch, change.random[f] = std::move(pack[0]));
    }
  return change;
}

std::vector<Lanes> FieldBasis::pull_back(const FieldBatch &batch, FieldVariation derivatives) const
{
  std::array<std::vector<Lanes>, n_fields> sums;
  for (unsigned f = 0; f < n_fields; ++f) {
    sums[f].resize(series[f]->weights.size());
    apply_slope(f, batch, derivatives.random[f]);
    if (const auto &basis = series[f]->basis; basis && basis->from_nodes)
      derivatives.random[f] = basis->from_nodes->to_nodes(simd, derivatives.random[f]);
  }
  const std::size_t most_rows =
      std::max(derivatives.random[0].size(), derivatives.random[1].size());
  for (std::size_t first = 0; first < most_rows; first += rows_in_cache)
    for (unsigned f = 0; f < n_fields; ++f) {
      const std::size_t last = std::min(first + rows_in_cache, derivatives.random[f].size());
      const Lanes *nodal = derivatives.random[f].data();
      const auto matters = [](const Lanes &value) { return value != Lanes{}; };
      if (const auto &basis = series[f]->basis;
          basis && first < last && std::any_of(nodal + first, nodal + last, matters))
        project_onto_basis(simd, basis->row(0), basis->n_terms, nodal, first, last, sums[f]);
    }

  std::vector<Lanes> gradient(terms.size());
  for (const auto &[input, entry, weight] : loadings)
    gradient[entry] += weight * derivatives.log_factors[input];
  for (std::size_t j = 0; j < terms.size(); ++j)
    if (const auto [input, is_spread, k] = terms[j]; terms[j].is_of_field())
      gradient[j] = series[input]->weights[k] * sums[input][k];
  visibility.at_start().add_derivatives(derivatives.shifts.at_start, gradient);
  visibility.of_last_fitted().add_derivatives(derivatives.shifts.at_restart, gradient);
  std::copy(derivatives.seeds.begin(), derivatives.seeds.end(),
            gradient.data() + first_of_origin());
  sum_over_ranks(gradient, domain.part.comm);
  return gradient;
}

std::array<Lanes, n_inputs> FieldBasis::log_factors(const std::vector<Lanes> &y) const
{
  std::array<Lanes, n_inputs> logarithms = {};
  for (const auto &[input, entry, weight] : loadings)
    logarithms[input] += weight * y[entry];
  return logarithms;
}

std::vector<Lanes> FieldBasis::of_seeds(const std::vector<Lanes> &y) const
{
  const Lanes *first = y.data() + first_of_origin();
  return {first, first + prior.origin.n_of_seeds};
}

// The levels' entries come just before those of the visibility, so one list of weights spans both.
Shift FieldBasis::shift_of_first_scan(std::size_t level) const
{
  const OriginTerms &origin = prior.origin;
  Shift shift = {first_of_origin() + origin.n_of_seeds, std::vector<double>(origin.n_of_levels)};
  if (origin.n_of_levels > 0)
    shift.weights.at(level) = -origin.level_spread;
  const std::vector<double> of_visibility = visibility.of_follow_up(0).weights;
  shift.weights.insert(shift.weights.end(), of_visibility.begin(), of_visibility.end());
  return shift;
}

std::vector<double> FieldBasis::term(unsigned field, std::size_t k) const
{
  const Series &own = *series[field];
  std::vector<double> values = own.basis->function(k);
  for (std::size_t vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] = own.weights[k] * values[vertex] * (own.scale.empty() ? 1 : own.scale[vertex]);
  return values;
}
} // namespace oncoqmc
