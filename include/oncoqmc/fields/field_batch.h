#pragma once

#include <oncoqmc/fields/prior_settings.h>
#include <oncoqmc/records/nodal_values.h>

namespace oncoqmc {
/// A coefficient for the samples of a pack: factor * (nominal + or * random) at each vertex.
///
/// With Tissue spreads it has several *layers*, which differ in the factor: see TissueFactors.
struct PackCoefficient {
  const NodalValues &nominal;
  const LaneVector &random;
  bool is_additive;
  Lanes factor;
  unsigned n_layers = 1;
  const Lanes *of_tissues = nullptr; ///< The further factor of each layer but the first.

  Lanes factor_of_layer(unsigned number) const
  {
    return number == 0 ? factor : factor * of_tissues[number - 1];
  }
  PackCoefficient layer(unsigned number) const
  {
    return {nominal, random, is_additive, factor_of_layer(number)};
  }

  Lanes operator[](std::size_t vertex) const
  {
    const Lanes known = Lanes::all(nominal[vertex]);
    return factor * (is_additive ? known + random[vertex] : known * random[vertex]);
  }

  /// The derivative by the random part.
  Lanes slope(std::size_t vertex) const { return (is_additive ? 1 : nominal[vertex]) * factor; }
};

/// The scans from which a solve takes its state, and for each the shift e of what it shows; or a
/// change of e, or a derivative by it.
struct StateShifts {
  Lanes at_start = {}, at_restart = {};
};

/// What is random about some samples, in packs of `n_lanes`. The lanes that the last pack has to
/// spare repeat its last sample.
struct FieldBatch {
  PackCoefficient coefficient(unsigned field, unsigned pack, const NodalValues &nominal) const
  {
    return {nominal,
            packs[field][pack],
            is_additive[field],
            factors[pack][field],
            n_layers[field],
            &factors[pack][tissue_input(field, 0)]};
  }

  /// Puts one lane's sample into another lane of its pack.
  void copy_lane(unsigned pack, unsigned from, unsigned to)
  {
    for (Lanes &factor : factors[pack])
      factor[to] = factor[from];
    for (Lanes *shift : {&shifts[pack].at_start, &shifts[pack].at_restart})
      (*shift)[to] = (*shift)[from];
    for (Lanes &unknown : seeds[pack])
      unknown[to] = unknown[from];
    for (auto &field : packs)
      for (Lanes &values : field[pack])
        values[to] = values[from];
  }

  std::array<bool, n_fields> is_additive = {};
  std::array<unsigned, n_fields> n_layers = {1, 1};
  bool has_shifts = false; ///< Else all are zero.
  std::array<std::vector<LaneVector>, n_fields> packs;
  std::vector<std::array<Lanes, n_inputs>> factors; ///< exp(spread * y), for each pack.
  std::vector<StateShifts> shifts;                  ///< For each pack.
  std::vector<std::vector<Lanes>> seeds;            ///< For each pack, the unknowns of any Seeds.
};

/// A change of one pack's random parts, of the logarithms of its factors, of its shifts and of its
/// seeds; or a number's derivatives by those.
struct FieldVariation {
  std::array<LaneVector, n_fields> random; ///< Empty for a field without terms.
  std::array<Lanes, n_inputs> log_factors = {};
  StateShifts shifts;
  std::vector<Lanes> seeds;
};
} // namespace oncoqmc
