#pragma once

#include <oncoqmc/base/parameter_table.h>

#include <array>

namespace oncoqmc {
/// The two random coefficients, in the order of every array.
enum FieldIndex : unsigned { diffusion_field, proliferation_field, n_fields };

constexpr std::array<const char *, n_fields> field_sections = {"Diffusion", "Proliferation"};

struct FieldSettings {
  enum class Model { deterministic, uniform, lognormal };
  enum class Form { scaled, shifted };
  enum class Boundary { robin, neumann };

  Model model = Model::deterministic;
  std::uint64_t terms = 128;
  double amplitude = 0.5, decay = 2;
  double variance = 0.2336, correlation_length = 180;
  Form form = Form::scaled;
  Boundary boundary = Boundary::robin;
  bool normalize_variance = false;

  void declare(ParameterTable &table);

  std::size_t n_terms() const { return model == Model::deterministic ? 0 : terms; }
  bool is_lognormal() const { return model == Model::lognormal; }

  /// Whether the random part is added to the nominal value, rather than multiplying it.
  bool is_additive() const { return is_lognormal() && form == Form::shifted; }
};

using FieldPair = std::array<FieldSettings, n_fields>;

inline bool has_lognormal(const FieldPair &fields)
{
  return fields[diffusion_field].is_lognormal() || fields[proliferation_field].is_lognormal();
}

struct KlSettings {
  enum class Solver { automatic, cholesky, amg };

  Solver solver = Solver::automatic;
  double tolerance = 1e-3;
  std::string cache_directory;

  void declare(ParameterTable &table);
};

/// One entry of the parameter vector y.
struct Term {
  unsigned field;
  std::size_t index;
};

/// The fields take turns; when one runs out of terms, the other's remaining terms follow.
std::vector<Term> interleave_terms(const FieldPair &fields);
} // namespace oncoqmc
