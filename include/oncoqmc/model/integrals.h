#pragma once

#include <oncoqmc/mesh/mesh_figures.h>
#include <oncoqmc/model/equations.h>
#include <oncoqmc/records/nodal_values.h>

namespace oncoqmc {
constexpr const char *integrals_parameter = "Quantities of interest/Integrals";
constexpr std::size_t most_integrals = 16;

/// A quantity that the user has typed: the integral of a formula over the tissue that is left.
struct Integral {
  /// The integrand in the cells of one tag, where each tissue's name has become 1 or 0.
  Formula in_cells_of(int tag) const;

  /// Whether the integrand jumps as the state changes, which no derivative can see.
  bool has_jumps() const;

  bool is_zero_without_tumor() const;

  std::string name;
  /// Its symbols are those of u, the species, the place, the time, the maps and the tags.
  Formula integrand;
  std::vector<int> tags; ///< Of the mesh, in the order of their symbols.
  std::shared_ptr<const std::vector<NodalValues>> maps;
};

/// Reads pairs such as "left: u * (x < 0)". The formulas may also name what the `equations` do, if
/// there are any, and the tissues of the mesh. `values_of_maps` are those of the settings' maps.
std::vector<Integral> read_integrals(const std::string &text, const EquationSettings &settings,
                                     const Equations *equations, const MeshFigures &mesh,
                                     const std::vector<NodalValues> &values_of_maps);
} // namespace oncoqmc
