#include <oncoqmc/solver/systems/reaction_rates.h>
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

/// An overshoot of the state may take a sensitivity such as 1 - u a little below 0, where it is cut
/// off. One that is clearly negative becomes NaN, which the solver reports.
Formulas unless_negative(Formulas sensitivities)
{
  constexpr double tolerated = -0.05;
  for (Formula &own : sensitivities)
    if (!is_never_negative(own, symbol::is_factor))
      own = choose(less(own, tolerated), NAN, max(own, 0));
  return sensitivities;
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

// That scales u alike, since other formulas for the Tumor are refused where this is needed.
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
  const Formulas sensitivities = at_state(unless_negative(equations.radiosensitivities), state);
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
  const Formulas checked = unless_negative(equations.chemosensitivities);
  const Formulas half_way = exposed(at_state(checked, values), exposure / 2);
  return exposed(at_state(checked, half_way), exposure);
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

  // The correction is computed elsewhere, so a derivative would take it for a constant. The last
  // term is 0, but adds its slope by u.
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

// A reaction that saturates is flat on both sides of its steep part, and a step could jump over
// that unseen. So this is the slope of its secant over the step. The margin makes a reaction that
// stops within the step too fast, unless the step hardly moves the species.
Formula SystemFormulas::rate_across_step(unsigned species, const Formula &reaction) const
{
  constexpr double margin = 1.5, small_share = 0.02, small_density = 1e-3;
  const Formula move = symbol::value(symbol::step) * pace * reaction;
  Formulas moved = state;
  moved[species] = state[species] + move;
  const Formula at_end = at_state({equations.reactions[species]}, moved)[0];
  const Formula slope =
      abs(at_end - reaction) / (abs(move) + small_share * abs(state[species]) + small_density);
  return choose(less(slope, HUGE_VAL), margin * slope,
                margin / (symbol::value(symbol::step) * pace));
}

Formulas SystemFormulas::speeds() const
{
  const Formulas now = at_state(equations.reactions, state);
  Formulas rates = at_state(estimate_rates(equations.reactions, formula::abs), state);
  for (unsigned s = 0; s < state.size(); ++s) {
    if (!is_polynomial_in(equations.reactions[s], symbol::first_species + s))
      rates[s] = max(rates[s], rate_across_step(s, now[s]));
    const Formula rhythm = fastest_rhythm(at_state(
        {equations.reactions[s], equations.diffusivities[s], equations.chemosensitivities[s]},
        state));
    rates[s] = pace * (rates[s] + rhythm);
  }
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
