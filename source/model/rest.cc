#include <oncoqmc/model/rest.h>

#include <algorithm>

namespace oncoqmc {
Rest::Rest(const Equations &equations)
{
  const auto without_tumour = [](unsigned any) {
    return any == symbol::initial_tumor ? std::optional(Formula(0)) : std::nullopt;
  };
  for (const Formula &initial : substitute(equations.initial_values, without_tumour))
    values.push_back(initial.number());
  if (std::count(values.begin(), values.end(), std::nullopt) > 0)
    return;

  const auto vanishes = [&](const Formula &formula) {
    const auto at_rest = [&](unsigned any) {
      return symbol::is_species(any) ? std::optional(Formula(value(any - symbol::first_species)))
                                     : std::nullopt;
    };
    return substitute({formula}, at_rest)[0].is(0);
  };
  is_steady = vanishes(equations.tumor) &&
              std::all_of(equations.reactions.begin(), equations.reactions.end(), vanishes);
  for (unsigned s = 0; s < equations.n_species(); ++s) {
    feels_radiation = feels_radiation || !vanishes(value(s) * equations.radiosensitivities[s]);
    feels_drug = feels_drug || !vanishes(value(s) * equations.chemosensitivities[s]);
  }
}
} // namespace oncoqmc
