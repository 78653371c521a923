#pragma once

#include <oncoqmc/fields/basis.h>
#include <oncoqmc/fields/field_batch.h>
#include <oncoqmc/fields/synthesis.h>
#include <oncoqmc/mesh/mesh_figures.h>

#include <memory>
#include <optional>

namespace oncoqmc {
/// What a lognormal field's truncated expansion amounts to.
struct Spectrum {
  std::vector<double> eigenvalues;
  std::optional<double> decay; ///< The square roots of the eigenvalues fall like k^decay.
  double nominal_variance, variance_reached; ///< The latter is the mean over the domain.
  bool normalized;
  double residual;
};

/// Turns parameter vectors y into coefficient fields on a rank's part of the mesh.
class RandomFields {
public:
  /// Builds the sine bases and checks the settings. Collective over the world.
  RandomFields(const FieldPair &settings, const MeshPart &part, const MeshFigures &figures,
               const ProcessGroups &groups);

  /// Computes the Karhunen-Loeve modes on `source`, which is the whole mesh, or if `interpolate` is
  /// set, a coarser one. Lognormal fields need this before make(). Collective over the world.
  void compute_modes(const KlSettings &kl, const Mesh &source, bool interpolate);

  std::size_t n_dimensions() const { return terms.size(); }

  /// Maps a point of the unit cube to y, in place.
  void to_parameters(double *point) const;

  /// Fills the batch from the parameter vectors in `y`, which lie end to end.
  void make(const std::vector<double> &y, unsigned n_samples, FieldBatch &batch) const;

  std::optional<Spectrum> spectrum(unsigned field) const;

  /// The function that y multiplies in a field's series, at the rank's vertices.
  std::vector<double> term(unsigned field, std::size_t k) const;

  /// The largest value on the mesh of each term of a field's series. Collective over a group.
  std::vector<double> term_sizes(unsigned field) const;

  const FieldPair settings;
  const std::vector<Term> terms;

private:
  struct Series {
    std::shared_ptr<Basis> basis;
    std::vector<double> weights; ///< Of each term.
    std::vector<double> scale;   ///< Of Z at each vertex, for lognormal fields.
  };

  /// The most terms that any field with the same basis functions needs.
  std::size_t shared_terms(unsigned field) const;
  bool share_basis() const;
  void check_positive(unsigned field) const;
  void set_variance(unsigned field);

  const MeshPart &part;
  const ProcessGroups &groups;
  double measure;
  std::array<Series, n_fields> series;
};
} // namespace oncoqmc
