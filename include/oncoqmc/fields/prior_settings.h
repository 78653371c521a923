#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/model/equations.h>

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <vector>

namespace oncoqmc {
/// The uncertain inputs, in the order of every array. The first two are fields.
enum Input : unsigned {
  diffusion_input,
  proliferation_input,
  radiotherapy_input,
  chemotherapy_input,
  visibility_input,      ///< What scans show. It has terms, but is no field and has no factor.
  age_input,             ///< Of a grown tumour. It has only a factor.
  origin_input,          ///< Its seeds, and the levels of its first scan. It has only terms.
  first_parameter_input, ///< Each uncertain parameter of the Equations has only a factor.
  /// So has each of the Tissue spreads: first those of diffusion, then those of proliferation.
  first_tissue_input = first_parameter_input + most_uncertain_parameters,
  n_inputs = first_tissue_input + 2 * most_uncertain_tissues
};

constexpr unsigned tissue_input(unsigned field, unsigned tissue)
{
  return first_tissue_input + field * most_uncertain_tissues + tissue;
}

constexpr unsigned field_of_tissue(unsigned input)
{
  return (input - first_tissue_input) / most_uncertain_tissues;
}

constexpr unsigned n_fields = 2;
constexpr double most_correlation = 0.999; ///< Of their factors.
constexpr std::array<const char *, first_parameter_input> input_sections = {
    "Diffusion", "Proliferation", "Radiotherapy", "Chemotherapy", "Visibility", "Age", "Origin"};

class FieldModel;

struct FieldSettings {
  explicit FieldSettings(Input field);

  void declare(ParameterTable &table);

  /// The chosen model with its parameters; null for a deterministic field.
  const FieldModel *model() const;

  std::size_t n_terms() const { return model() ? terms : 0; }

  std::string model_name = "deterministic";
  std::uint64_t terms = 128;
  std::string tissue_spreads;
  std::vector<std::string> uncertain_tissues; ///< Those that it gives a spread above 0.

private:
  std::map<std::string, std::shared_ptr<FieldModel>> models; ///< Read-only once the file is read.
};

struct KlSettings {
  enum class Solver { automatic, cholesky, amg };

  Solver solver = Solver::automatic;
  double tolerance = 1e-3;
  std::string cache_directory;

  /// Where what has this key is cached; empty without a cache.
  std::string cache_file(const std::string &key, const std::string &extension) const;

  void declare(ParameterTable &table);
};

/// The scans that a study has, as far as the prior must know of them.
struct ScanDays {
  bool gives_start = false; ///< Whether the initial condition is a scan.
  std::vector<double>
      follow_ups;           ///< A grown tumour's scan of day 0 counts as one, since it is fitted.
  std::size_t n_fitted = 0; ///< Of the follow-ups; the others are held back.
  /// Only of a grown tumour: how each unknown level of its first scan shifts the logit that this
  /// scan shows at the Threshold. Their entries of y directly precede those of the visibility.
  std::optional<std::vector<double>> shift_by_levels = {};
};

/// The parameters of Visibility.
struct VisibilitySettings {
  void declare(ParameterTable &table);

  /// One for each scan, and one for a scan that has not been taken; none without a spread.
  std::size_t n_terms() const;

  double spread = 0, time = 200, noise_share = 0.3;
  ScanDays scans; ///< No parameter: it is known once the inputs have been read.
};

/// The unknowns of a grown tumour's origin: those of its Seeds, and then one for each level of its
/// first scan. These are no parameters: they are known once the inputs have been read.
struct OriginTerms {
  std::size_t size() const { return n_of_seeds + n_of_levels; }

  std::size_t n_of_seeds = 0, n_of_levels = 0;
  double level_spread = 0;
};

/// One entry of the parameter vector y: an input's spread, or one of its terms.
struct Term {
  bool is_of_field() const { return input < n_fields && !is_spread; }

  unsigned input;
  bool is_spread;
  std::size_t index;
};

/// The logarithm of an input's factor is the sum of weight * y[entry] over its loadings. It has
/// one, but for a proliferation that is correlated with the diffusion.
struct Loading {
  unsigned input;
  std::size_t entry;
  double weight;
};

/// All that is random.
struct PriorSettings {
  /// Declares an input's entries, but not its subsection.
  void declare(ParameterTable &table, Input input);

  /// Adopts the spreads of the equations and the tissues, and refuses a Correlation that cannot
  /// act.
  void complete();

  /// An input's name in tables and keys: its section in lower case, the parameter's own, or as in
  /// diffusion_in_white.
  std::string name_of(unsigned input) const;

  /// The same for people: its section, or the parameter's name.
  std::string title_of(unsigned input) const;

  std::vector<std::string> species() const
  {
    return equations ? equations->species : std::vector<std::string>();
  }

  /// The spreads come first. Then the fields take turns, until one runs out of terms and the
  /// other's remaining terms follow. Those of the origin and of the visibility come last.
  std::vector<Term> list_terms() const;

  /// A name for each of them, such as diffusion for a spread and diffusion_3 for a field's term.
  std::vector<std::string> names_of_terms() const;

  std::vector<Loading> list_loadings() const;

  /// The same with neither spreads nor fields. It serves y = 0. The other terms stay, since seeds
  /// and scans look theirs up.
  PriorSettings at_zero() const;

  std::array<FieldSettings, n_fields> fields = {FieldSettings(diffusion_input),
                                                FieldSettings(proliferation_input)};
  std::array<double, n_inputs> spreads = {};
  double correlation = 0; ///< Of the logarithms of the factors on diffusion and on proliferation.
  std::shared_ptr<const Equations> equations; ///< Null without any. They name the parameters.
  OriginTerms origin;
  VisibilitySettings visibility;
  KlSettings kl;
};
} // namespace oncoqmc
