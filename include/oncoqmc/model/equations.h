#pragma once

#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/formulas/lists.h>
#include <oncoqmc/formulas/reader.h>

namespace oncoqmc {
/// The subsection Equations, as it is written.
struct EquationSettings {
  void declare(ParameterTable &table);

  std::vector<std::string> map_files() const;

  std::string species, tumor, parameters, spreads, definitions, reactions, diffusivities,
      initial_values, radiosensitivities, chemosensitivities, killed_become;
  std::vector<ParameterTable::NamedFile> maps;
};

constexpr unsigned most_species = 8, most_uncertain_parameters = 24, most_maps = 16;
constexpr unsigned most_uncertain_tissues = 8; ///< Of each coefficient.

/// What the variables of a model's formulas stand for.
namespace symbol {
enum : unsigned {
  diffusion,     ///< a
  proliferation, ///< kappa, with the tissues' factors.
  x,
  y,
  z,
  time,
  initial_tumor, ///< u0
  tumor,         ///< u. The Equations replace it by the formula Tumor.

  // The solver adds these to what the user has written.
  tissue,         ///< 0 where a surgery has left no cell, and else 1.
  step,           ///< The length of the time step.
  pace,           ///< The factor on the Age before day 0, and 1 from then on.
  least_value,    ///< 0, unless a species starts negative.
  gain_at_start,  ///< The factor on the odds that leads from the scan of day 0 to the tumour.
  before_restart, ///< u, and what a restart makes of it, and the slope of that by u.
  after_restart,
  restart_slope,
  drug, ///< The exposure to it in one operation, at a chemosensitivity of 1.

  // Each of these starts a run of symbols.
  first_species,
  first_factor = first_species + most_species, ///< exp(spread * y) of an uncertain parameter.
  first_tissue_factor = first_factor + most_uncertain_parameters, ///< Likewise, on diffusion.
  first_map = first_tissue_factor + most_uncertain_tissues,
  first_fraction = first_map + most_maps, ///< alpha z + beta z^2 of an operation's dose z.
  first_tag = 1 << 16 ///< In an Integral: 1 in the cells of one tag, and 0 in the others.
};

inline bool is_species(unsigned any)
{
  return any >= first_species && any < first_factor;
}

inline bool is_of_state(unsigned any)
{
  return any == tumor || is_species(any);
}

inline bool is_factor(unsigned any)
{
  return any >= first_factor && any < first_map;
}

inline Formula value(unsigned any)
{
  return Formula(Variable{any});
}
} // namespace symbol

/// The names that every model has, and those of the Maps.
Names names_without_species(const EquationSettings &settings);

/// A growth model that the user has typed. Each species s obeys
///
///     ds/dt = div(D_s grad s) + R_s - c_s f_drug s,   with no flux through the boundary,
///
/// and a radiotherapy dose z kills 1 - exp(-r_s (alpha z + beta z^2)) of it. It knows no mesh.
struct Equations {
  /// Null without Species. `shown` is the text of Scans/Shown. Refuses what cannot be read, and
  /// warns of what would mislead. With Integrals, the Maps have a use without Species.
  static std::shared_ptr<const Equations>
  read(const EquationSettings &settings, const std::string &shown, bool has_integrals = false);

  struct Parameter {
    std::string name;
    double value, spread;
  };

  /// What a label of the scans shows in place of u.
  struct Shown {
    std::string label;
    Formula formula;
  };

  unsigned n_species() const { return species.size(); }
  bool diffuses(unsigned s) const { return !diffusivities[s].is(0); }

  /// Diffusion's tissue factors and tensor act only on a species whose diffusivity names a.
  bool diffuses_by_tissue(unsigned s) const
  {
    return depends_on({diffusivities[s]}, symbol::diffusion);
  }
  bool has_plain_diffusion() const;

  /// Whether u changes by the factor by which all its species do. Only then can a scan correct it.
  bool tumor_scales_with_species() const;

  /// Whether a formula lies between 0 and u, as one of the tumour's species does.
  bool is_part_of_tumor(const Formula &formula) const;

  /// About the size of u at the start, as a power of two of at least 1.
  double unit_of_tumor() const;

  /// The formulas that act as time passes, and all formulas.
  Formulas rates() const;
  Formulas all_formulas() const;

  Names names; ///< All that its formulas may use.
  std::vector<std::string> species;
  std::vector<Parameter> parameters;
  std::vector<Parameter> uncertain; ///< Those with a spread, in the order of their symbols.
  Formula tumor;                    ///< u
  std::vector<Shown> shown;

  // One for each species:
  Formulas reactions, diffusivities, initial_values, radiosensitivities, chemosensitivities;
  std::vector<std::optional<unsigned>> killed_become;
};
} // namespace oncoqmc
