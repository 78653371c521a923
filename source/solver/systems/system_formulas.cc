#include <oncoqmc/formulas/differentiation.h>
#include <oncoqmc/solver/systems/system_formulas.h>

namespace oncoqmc {
namespace {
using namespace formula;

Formulas with_species(const Formulas &formulas, const Formulas &values)
{
  return substitute(formulas, [&](unsigned any) {
    return symbol::is_species(any) ? std::optional(values[any - symbol::first_species])
                                   : std::nullopt;
  });
}

/// A species stays positive if its reaction is not negative when it has run out, and treatment adds
/// nothing negative to it. That may rest on other species, so this strikes off until all hold.
std::vector<bool> find_positive_species(const Equations &equations, const Formulas &state)
{
  std::vector<bool> holds(equations.n_species(), true), before;
  const auto is_positive = [&](unsigned any) {
    return symbol::is_species(any) ? bool(holds[any - symbol::first_species])
                                   : any == symbol::diffusion || any == symbol::proliferation ||
                                         any == symbol::time || symbol::is_factor(any);
  };
  while (std::exchange(before, holds) != holds)
    for (unsigned s = 0; s < holds.size(); ++s) {
      Formulas run_out = state;
      run_out[s] = 0;
      if (!is_never_negative(with_species({equations.reactions[s]}, run_out)[0], is_positive))
        holds[s] = false;
      if (const std::optional<unsigned> sink = equations.killed_become[s]; sink && !holds[s])
        holds[*sink] = false;
    }
  return holds;
}

/// For each row of the reactions' Jacobian J, own(J_ss) + the sum of sqrt|J_sj J_js| over the
/// others. For two species that bounds the eigenvalues, and it does not depend on their units.
template <typename Function>
Formulas estimate_rates(const Formulas &reactions, const Function &own)
{
  std::vector<Formulas> columns;
  for (unsigned j = 0; j < reactions.size(); ++j)
    columns.push_back(differentiate(reactions, symbol::first_species + j));
  Formulas rates;
  for (unsigned s = 0; s < reactions.size(); ++s) {
    rates.push_back(own(columns[s][s]));
    for (unsigned j = 0; j < s; ++j) {
      const Formula exchange = sqrt(abs(chain(columns[j][s], columns[s][j])));
      rates[s] = rates[s] + exchange;
      rates[j] = rates[j] + exchange;
    }
  }
  return rates;
}
} // namespace

SystemFormulas::SystemFormulas(const Equations &equations, Options options)
    : equations(equations), options(options),
      pace(options.is_grown ? symbol::value(symbol::pace) : 1)
{
  for (unsigned s = 0; s < equations.n_species(); ++s)
    state.push_back(symbol::value(symbol::first_species + s));
  stays_positive = find_positive_species(equations, state);
}

Formulas SystemFormulas::at_state(const Formulas &formulas, const Formulas &values) const
{
  Formulas cut_off = values;
  for (unsigned s = 0; s < values.size(); ++s)
    if (stays_positive[s])
      cut_off[s] = max(values[s], symbol::value(symbol::least_value));
  return with_species(formulas, cut_off);
}

// A product would not do, since a formula may be 0 / 0 in a cavity.
Formulas SystemFormulas::in_tissue(Formulas formulas) const
{
  for (Formula &formula : formulas)
    formula = options.has_surgery ? choose(symbol::value(symbol::tissue), formula, 0) : formula;
  return formulas;
}

Formulas SystemFormulas::scaled_with_tumor(const Formulas &values, const Formula &factor) const
{
  Formulas scaled = values;
  for (unsigned s = 0; s < values.size(); ++s)
    if (depends_on({equations.tumor}, symbol::first_species + s))
      scaled[s] = factor * values[s];
  return scaled;
}

Formulas SystemFormulas::start(bool is_behind_scan) const
{
  if (!is_behind_scan)
    return equations.initial_values;
  // This is ShownDensity, divided by u.
  const Formula u = with_species({equations.tumor}, equations.initial_values)[0];
  const Formula gain = symbol::value(symbol::gain_at_start);
  const Formula within = gain / (1 + max(u, 0) * (gain - 1)), above = (1 + (u - 1) / gain) / u;
  return scaled_with_tumor(equations.initial_values, choose(less(u, 1), within, above));
}

void SystemFormulas::kill(Formulas &values, unsigned species, const Formula &survivors) const
{
  if (const std::optional<unsigned> sink = equations.killed_become[species])
    values[*sink] = values[*sink] + (values[species] - survivors);
  values[species] = survivors;
}

// All species are hit at one instant, so what the dose adds to one is not hit again.
Formulas SystemFormulas::after_radiation(std::size_t n_fractions,
                                         Response::Application application) const
{
  const Formulas sensitivities = at_state(equations.radiosensitivities, state);
  Formulas survivors;
  for (unsigned s = 0; s < state.size(); ++s) {
    Formula survival = 1, killed = 0;
    for (unsigned d = 0; d < n_fractions; ++d) {
      const Formula share = exp(-sensitivities[s] * symbol::value(symbol::first_fraction + d));
      survival = survival * share;
      killed = killed + (1 - share);
    }
    survivors.push_back(state[s] *
                        (application == Response::Application::rate ? 1 / (1 + killed) : survival));
  }
  Formulas values = survivors;
  for (unsigned s = 0; s < state.size(); ++s)
    if (const std::optional<unsigned> sink = equations.killed_become[s]; sink && n_fractions > 0)
      values[*sink] = values[*sink] + (state[s] - survivors[s]);
  return values;
}

// A drug acts over time, so it goes on to kill what it has just added to a species, and changes the
// state on which a sensitivity depends. To keep the second order, the species take half the
// exposure in turn and then in reverse, with the sensitivities of the state half way.
Formulas SystemFormulas::after_drug(const Formulas &values) const
{
  const auto exposed = [&](const Formulas &sensitivities, const Formula &exposure) {
    Formulas changed = values;
    for (unsigned turn = 0; turn < 2 * values.size(); ++turn) {
      const unsigned s = std::min<unsigned>(turn, 2 * values.size() - 1 - turn);
      if (!sensitivities[s].is(0))
        kill(changed, s, changed[s] * exp(-0.5 * exposure * sensitivities[s]));
    }
    return changed;
  };
  const Formula exposure = symbol::value(symbol::drug);
  const Formulas half_way = exposed(at_state(equations.chemosensitivities, values), exposure / 2);
  return exposed(at_state(equations.chemosensitivities, half_way), exposure);
}

Formulas SystemFormulas::after_doses(std::size_t n_fractions, Response::Application application,
                                     bool has_drug) const
{
  const Formulas irradiated = after_radiation(n_fractions, application);
  return in_tissue(has_drug ? after_drug(irradiated) : irradiated);
}

// Where the scans show a tumour that the model has next to nothing of, there are no proportions to
// keep. The new cells then have those with which a tumour starts.
Formulas SystemFormulas::after_restart() const
{
  constexpr double next_to_nothing = 1e-6;
  const Formulas starting = substitute(equations.initial_values, [](unsigned any) {
    return any == symbol::initial_tumor ? std::optional(Formula(1)) : std::nullopt;
  });
  const Formula u_of_starting = with_species({equations.tumor}, starting)[0];

  // The last term is 0. It gives the correction its slope.
  const Formula &u = equations.tumor;
  const Formula corrected =
      symbol::value(symbol::after_restart) +
      symbol::value(symbol::restart_slope) * (u - symbol::value(symbol::before_restart));
  const Formula enough = max(u, next_to_nothing);
  Formulas values = state;
  for (unsigned s = 0; s < state.size(); ++s)
    if (depends_on({u}, symbol::first_species + s)) {
      const Formula share_of_new = chain(starting[s], 1 / u_of_starting);
      values[s] = state[s] + (corrected - u) * (state[s] + share_of_new * (enough - u)) / enough;
    }
  return in_tissue(values);
}

Formulas SystemFormulas::after_surgery() const
{
  return in_tissue(state);
}

Formulas SystemFormulas::reactions() const
{
  Formulas rates = at_state(equations.reactions, state);
  for (Formula &rate : rates)
    rate = pace * rate;
  return in_tissue(rates);
}

Formulas SystemFormulas::speeds() const
{
  Formulas rates = at_state(estimate_rates(equations.reactions, formula::abs), state);
  for (Formula &rate : rates)
    rate = pace * rate;
  return in_tissue(rates);
}

// A formula may have a special case at rest itself, so this looks a little beside it.
Formulas SystemFormulas::growth_of_tails(const Rest &rest) const
{
  const Formulas rates =
      estimate_rates(equations.reactions, [](const Formula &own) { return own; });
  Formulas fastest(state.size(), 0);
  for (const double distance : {1e-12, 1e-7, 1e-3}) {
    Formulas nearly_at_rest = state;
    for (unsigned s = 0; s < state.size(); ++s)
      if (rest.values[s])
        nearly_at_rest[s] =
            rest.value(s) + (rest.value(s) > 0 ? -distance * rest.value(s) : distance);
    const Formulas there = with_species(rates, nearly_at_rest);
    for (unsigned s = 0; s < state.size(); ++s) // The comparison passes over a NaN.
      fastest[s] = choose(less(fastest[s], pace * there[s]), pace * there[s], fastest[s]);
  }
  return fastest;
}

Formula SystemFormulas::diffusivity(unsigned species) const
{
  return in_tissue({pace * at_state({equations.diffusivities[species]}, state)[0]})[0];
}

Formulas SystemFormulas::views() const
{
  Formulas all = in_tissue({equations.tumor});
  all.insert(all.end(), state.begin(), state.end());
  for (const Equations::Shown &label : equations.shown)
    all.push_back(in_tissue(at_state({label.formula}, state))[0]);
  return all;
}
} // namespace oncoqmc
