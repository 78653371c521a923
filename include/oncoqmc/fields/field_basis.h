#pragma once

#include <oncoqmc/fields/field_batch.h>
#include <oncoqmc/fields/field_model.h>
#include <oncoqmc/fields/synthesis.h>
#include <oncoqmc/fields/visibility.h>

#include <algorithm>

namespace oncoqmc {
/// Some parameter vectors y, end to end.
struct Samples {
  /// So many of them from the `first` on, side by side: one Lanes for each entry of y. The lanes to
  /// spare repeat the last.
  std::vector<Lanes> pack(unsigned first, unsigned n_samples) const;
  std::vector<Lanes> pack() const { return pack(0, count); }

  void add(const std::vector<double> &sample)
  {
    y.insert(y.end(), sample.begin(), sample.end());
    ++count;
  }

  unsigned count = 0;
  std::vector<double> y = {};
};

/// From parameter vectors y to coefficients on a rank's part of the mesh, with the derivative of
/// that map and its transpose. It is read-only, and all that a study knows of the field models.
class FieldBasis {
public:
  /// With `other`, which is on another mesh of the same region, both meshes see the same fields.
  /// Collective over the world.
  FieldBasis(const PriorSettings &prior, const Domain &domain, Simd simd,
             const FieldBasis *other = nullptr);

  /// The same with fewer terms, and the variance normalized anew. Collective over the world.
  FieldBasis with_terms(const std::array<std::size_t, n_fields> &counts) const;

  std::size_t n_dimensions() const { return terms.size(); }

  /// Fills the batch with at most `max_batch_size` samples.
  void evaluate(const Samples &samples, FieldBatch &batch) const;

  /// The change of the batch's first pack along a direction of y for each lane.
  FieldVariation push_forward(const FieldBatch &batch, const std::vector<Lanes> &directions) const;

  /// The transpose: derivatives by y, from this rank's share of those by the first pack's fields.
  /// Collective over the parts.
  std::vector<Lanes> pull_back(const FieldBatch &batch, FieldVariation derivatives) const;

  const std::optional<Spectrum> &spectrum(unsigned field) const { return series[field]->spectrum; }

  /// The function that y multiplies in a field's series, at the rank's vertices.
  std::vector<double> term(unsigned field, std::size_t k) const;

  /// The logarithm of each input's factor at y; or its change, along a direction of y.
  std::array<Lanes, n_inputs> log_factors(const std::vector<Lanes> &y) const;

  /// The entries of y, or of a change of it, that belong to the Seeds.
  std::vector<Lanes> of_seeds(const std::vector<Lanes> &y) const;

  /// The shift with which a grown tumour's first scan shows one of its levels. A level whose logit
  /// is higher by d is the same as a scan that shifts all logits by -d.
  Shift shift_of_first_scan(std::size_t level) const;

  /// The power with which the terms of the slower field's series fall: 1 / p in the paper.
  double term_decay() const { return std::min(series[0]->decay, series[1]->decay); }

  PriorSettings prior;
  std::vector<Term> terms; ///< For each entry of y, as are the laws.
  std::vector<Law> laws;
  std::vector<Loading> loadings;
  Visibility visibility;
  double seconds = 0; ///< That the basis functions took.

private:
  std::size_t first_of_origin() const
  {
    return terms.size() - prior.visibility.n_terms() - prior.origin.size();
  }
  void make_series(const std::array<std::shared_ptr<const Basis>, n_fields> &bases);

  /// Multiplies by the derivative of a field's random part by its Z.
  void apply_slope(unsigned field, const FieldBatch &batch, LaneVector &values) const;

  Domain domain;
  Simd simd;
  std::array<std::shared_ptr<const Series>, n_fields> series; ///< Copies share them.
};
} // namespace oncoqmc
