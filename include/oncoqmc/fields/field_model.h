#pragma once

#include <oncoqmc/base/registry.h>
#include <oncoqmc/fields/basis.h>
#include <oncoqmc/fields/prior_settings.h>
#include <oncoqmc/sampling/sampler.h>

#include <optional>

namespace oncoqmc {
/// What a truncated Karhunen-Loeve expansion amounts to.
struct Spectrum {
  std::vector<double> eigenvalues;
  std::optional<double> decay; ///< The square roots of the eigenvalues fall like k^decay.
  double nominal_variance, variance_reached; ///< The latter is the mean over the domain.
  bool normalized;
  double residual;
};

/// With Z = sum over k of y_k weights_k basis_k, a coefficient's random part is 1 + Z; or if there
/// is a scale for each vertex, exp(scale Z).
struct Series {
  std::shared_ptr<const Basis> basis;
  std::vector<double> weights, scale;
  double decay = HUGE_VAL; ///< The terms fall like k^-decay.
  std::optional<Spectrum> spectrum;
};

/// A kind of random field, with its parameters. Each is one file in source/fields/models.
class FieldModel {
public:
  virtual ~FieldModel() = default;

  /// Declares a subsection of its own.
  virtual void declare(ParameterTable &table) = 0;

  virtual Law law() const = 0;

  /// Whether the random part is added to the nominal value, rather than multiplying it.
  virtual bool is_additive() const { return false; }

  /// Refuses what it can without the basis, given the least nominal value on this part of the mesh.
  virtual void check(const Domain &domain, std::size_t n_terms, double least_nominal) const = 0;

  virtual std::size_t most_terms(const MeshFigures & /*figures*/) const { return SIZE_MAX; }

  /// Whether make_series() may refuse more.
  virtual bool has_late_checks() const { return false; }

  /// Two fields with the same key share their basis.
  virtual std::string basis_key() const = 0;

  /// Whether another mesh would give other basis functions, rather than the same at other points.
  virtual bool basis_depends_on_mesh() const = 0;

  /// Collective over the world.
  virtual std::shared_ptr<Basis> make_basis(std::size_t n_terms, const Domain &domain,
                                            const KlSettings &kl) const = 0;

  /// From the first `n_terms` functions of the basis.
  virtual Series make_series(std::shared_ptr<const Basis> basis, std::size_t n_terms,
                             const Domain &domain) const = 0;
};

struct FieldModelEntry {
  std::string name, meaning;
  int position;
  std::function<std::unique_ptr<FieldModel>(Input field)> make;
};

using FieldModels = Registry<FieldModelEntry>;
} // namespace oncoqmc
