#include <oncoqmc/solver/coefficient_derivatives.h>
#include <oncoqmc/solver/layer_shares.h>
#include <oncoqmc/solver/systems/formula_inputs.h>

namespace oncoqmc {
namespace {
template <typename Function>
NodalLanes at_each_vertex(const PackSources &from, const Function &value_at)
{
  NodalLanes::Values values(from.discretization.masses().size());
  for (Index vertex = 0; vertex < values.size(); ++vertex)
    values[vertex] = value_at(vertex);
  return NodalLanes(std::move(values));
}

/// The sum of derivatives times slopes. If the slopes are uniform, one derivative may stand for
/// all.
Lanes inner_product(const LaneVector &by_value, const NodalLanes &slopes)
{
  Lanes sum = {};
  for (std::size_t i = 0; i < by_value.size(); ++i)
    sum += by_value[i] * slopes[i];
  return sum;
}

class Varying : public FormulaInput {
  bool varies() const override { return true; }
};

/// An input that each operation has anew.
class OfOperation : public Varying {
  bool differs(const PackSources &, const Occasion &first, const Occasion &second) const override
  {
    return first.operation != second.operation;
  }
};

/// x, y, z or one of the Maps.
class Known : public FormulaInput {
public:
  explicit Known(unsigned own_symbol) : own(own_symbol) {}

private:
  bool is_of_the_mesh() const override { return true; }

  NodalLanes value(const PackSources &from, const Occasion &) const override
  {
    if (own >= symbol::first_map)
      return from.pack.model.maps[own - symbol::first_map].map(Lanes::all);
    const Mesh &mesh = from.discretization.part().mesh;
    return at_each_vertex(
        from, [&](Index i) { return Lanes::all(mesh.world_position(i)[own - symbol::x]); });
  }

  unsigned own;
};

class Time : public FormulaInput {
  NodalLanes value(const PackSources &, const Occasion &now) const override
  {
    return everywhere(now.time);
  }

  bool differs(const PackSources &, const Occasion &first, const Occasion &second) const override
  {
    return first.time != second.time;
  }
};

class Step : public FormulaInput {
  NodalLanes value(const PackSources &, const Occasion &now) const override
  {
    return everywhere(now.operation->end - now.operation->start);
  }

  bool differs(const PackSources &, const Occasion &first, const Occasion &second) const override
  {
    return first.operation != second.operation;
  }
};

class Tissue : public FormulaInput {
  NodalLanes value(const PackSources &from, const Occasion &now) const override
  {
    return from.discretization.remnant(now.n_surgeries).has_vertex.map(Lanes::all);
  }

  bool differs(const PackSources &, const Occasion &first, const Occasion &second) const override
  {
    return first.n_surgeries != second.n_surgeries;
  }
};

class LeastValue : public FormulaInput {
  NodalLanes value(const PackSources &from, const Occasion &) const override
  {
    return NodalLanes(from.least_value);
  }
};

/// a or kappa.
class RandomCoefficient : public Varying {
public:
  explicit RandomCoefficient(unsigned field) : field(field) {}

private:
  bool differs(const PackSources &from, const Occasion &first,
               const Occasion &second) const override
  {
    return first.n_surgeries != second.n_surgeries ||
           (first.time != second.time && from.pack.model.coefficient(field).depends_on_time());
  }

  NodalLanes value(const PackSources &from, const Occasion &now) const override
  {
    const PackCoefficient own = coefficient(from, now);
    const LayerShares &shares = layers_at(from, now);
    return at_each_vertex(from, [&](Index i) {
      return shares.mean_at(i, [&](unsigned layer) { return own.layer(layer)[i]; });
    });
  }

  NodalLanes change(const PackSources &from, const Occasion &now,
                    const FieldVariation &change) const override
  {
    const std::size_t n_vertices = from.discretization.masses().size();
    LaneVector layers;
    CoefficientDerivatives{field, coefficient(from, now)}.push_forward(change, layers);
    const LayerShares &shares = layers_at(from, now);
    return at_each_vertex(from, [&](Index i) {
      return shares.mean_at(i, [&](unsigned layer) { return layers[layer * n_vertices + i]; });
    });
  }

  bool is_nodal(const PackSources &, const AdjointGoals &goals) const override
  {
    return goals.by_fields;
  }

  void credit(const PackSources &from, const Occasion &now, const LaneVector &by_value,
              const AdjointGoals &goals, Sensitivities &result) const override
  {
    if (!goals.by_fields)
      return;
    const std::vector<double> &shares = layers_at(from, now).shares;
    LaneVector by_layers(shares.size());
    for (std::size_t k = 0; k < shares.size(); ++k)
      by_layers[k] = shares[k] * by_value[k % by_value.size()];
    CoefficientDerivatives{field, coefficient(from, now)}.pull_back(by_layers, result);
  }

  // The tissues' factors on kappa are lumped at the vertices. Those on a act within the stiffness
  // matrix instead, so a has one layer here.

  PackCoefficient coefficient(const PackSources &from, const Occasion &now) const
  {
    const PackCoefficient whole = from.pack.coefficient_at(field, now.time);
    return field == diffusion_input ? whole.layer(0) : whole;
  }

  const LayerShares &layers_at(const PackSources &from, const Occasion &now) const
  {
    return known_shares
        .try_emplace(now.n_surgeries, from.discretization, field, now.n_surgeries,
                     field != diffusion_input)
        .first->second;
  }

  unsigned field;
  mutable std::map<unsigned, LayerShares> known_shares; ///< By the number of surgeries.
};

/// exp(spread * y) of a parameter, a tissue or the Age. That one acts only before day 0.
class Factor : public Varying {
public:
  explicit Factor(unsigned input) : input(input) {}

private:
  bool acts(const Occasion &now) const
  {
    return input != age_input || now.operation->is_before_day_0();
  }

  bool differs(const PackSources &, const Occasion &first, const Occasion &second) const override
  {
    return acts(first) != acts(second);
  }

  NodalLanes value(const PackSources &from, const Occasion &now) const override
  {
    return acts(now) ? NodalLanes(from.pack.factor(input)) : everywhere(1);
  }

  NodalLanes change(const PackSources &from, const Occasion &now,
                    const FieldVariation &change) const override
  {
    return NodalLanes(acts(now) ? from.pack.factor(input) * change.log_factors[input] : Lanes{});
  }

  void credit(const PackSources &from, const Occasion &now, const LaneVector &by_value,
              const AdjointGoals &, Sensitivities &result) const override
  {
    if (acts(now))
      result.fields.log_factors[input] += by_value[0] * from.pack.factor(input);
  }

  unsigned input;
};

/// u0, which is uncertain if it consists of seeds.
class InitialTumor : public Varying {
  static const Seeds *seeds_of(const PackSources &from)
  {
    return from.pack.model.initial_condition.seeds.get();
  }

  NodalLanes value(const PackSources &from, const Occasion &) const override
  {
    return seeds_of(from) ? seeds_of(from)->state(from.pack.unknowns_of_seeds)
                          : from.pack.model.initial_condition.values.map(Lanes::all);
  }

  NodalLanes change(const PackSources &from, const Occasion &,
                    const FieldVariation &change) const override
  {
    if (!seeds_of(from))
      return everywhere(0);
    LaneVector values(from.discretization.masses().size());
    seeds_of(from)->add_change(from.pack.unknowns_of_seeds, change.seeds, values);
    return NodalLanes(NodalLanes::Values(values.begin(), values.end()));
  }

  bool is_nodal(const PackSources &from, const AdjointGoals &) const override
  {
    return seeds_of(from) != nullptr;
  }

  void credit(const PackSources &from, const Occasion &, const LaneVector &by_value,
              const AdjointGoals &, Sensitivities &result) const override
  {
    if (seeds_of(from))
      result.fields.seeds = seeds_of(from)->derivatives(from.pack.unknowns_of_seeds, by_value);
  }
};

/// exp(-e), with the shift e of the scan of day 0.
class GainAtStart : public Varying {
  NodalLanes value(const PackSources &from, const Occasion &) const override
  {
    return NodalLanes(
        in_each_lane([](double e) { return std::exp(-e); }, from.pack.shifts->at_start));
  }

  NodalLanes change(const PackSources &from, const Occasion &now,
                    const FieldVariation &change) const override
  {
    return NodalLanes(-1 * value(from, now)[0] * change.shifts.at_start);
  }

  void credit(const PackSources &from, const Occasion &now, const LaneVector &by_value,
              const AdjointGoals &, Sensitivities &result) const override
  {
    result.fields.shifts.at_start = -1 * value(from, now)[0] * by_value[0];
  }
};

/// u before a restart, u after it, or the slope between them. The formulas take all three as given,
/// but for the way in which the second depends on the scans' shift.
class OfRestart : public FormulaInput {
public:
  explicit OfRestart(unsigned own_symbol) : own(own_symbol) {}

private:
  static StateCorrection correction(const PackSources &from)
  {
    return {from.scenario.restart.value(),
            from.pack.shifts ? from.pack.shifts->at_restart : Lanes{}};
  }

  static NodalLanes slope_by_shift(const PackSources &from)
  {
    return correction(from).slope_by_shift(everywhere(1), from.u_before_restart);
  }

  NodalLanes value(const PackSources &from, const Occasion &) const override
  {
    const LaneVector &u = from.u_before_restart;
    if (own == symbol::before_restart)
      return NodalLanes(NodalLanes::Values(u.begin(), u.end()));
    return own == symbol::after_restart ? correction(from).corrected(everywhere(1), u)
                                        : correction(from).slope(everywhere(1), u);
  }

  bool varies() const override { return own == symbol::after_restart; }
  bool is_nodal(const PackSources &, const AdjointGoals &) const override { return true; }

  NodalLanes change(const PackSources &from, const Occasion &,
                    const FieldVariation &change) const override
  {
    return from.pack.shifts ? slope_by_shift(from) * NodalLanes(change.shifts.at_restart)
                            : everywhere(0);
  }

  void credit(const PackSources &from, const Occasion &, const LaneVector &by_value,
              const AdjointGoals &, Sensitivities &result) const override
  {
    if (from.pack.shifts)
      result.fields.shifts.at_restart = inner_product(by_value, slope_by_shift(from));
  }

  unsigned own;
};

/// The exposure to the drug.
class Drug : public OfOperation {
  /// By Effect::drug, which during a step is a rate.
  static NodalLanes slope(const PackSources &from, const Operation &jump)
  {
    const bool is_rate = jump.effect.drug_part == Effect::DrugPart::during;
    return everywhere(is_rate ? jump.end - jump.start : 1) * from.pack.effects.by_drug(jump);
  }

  NodalLanes value(const PackSources &from, const Occasion &now) const override
  {
    return everywhere(now.operation->effect.drug) * slope(from, *now.operation);
  }

  NodalLanes change(const PackSources &from, const Occasion &now,
                    const FieldVariation &change) const override
  {
    return value(from, now) * NodalLanes(change.log_factors[chemotherapy_input]);
  }

  bool is_nodal(const PackSources &from, const AdjointGoals &) const override
  {
    return !from.scenario.plan.concentration_map.is_uniform();
  }

  void credit(const PackSources &from, const Occasion &now, const LaneVector &by_value,
              const AdjointGoals &goals, Sensitivities &result) const override
  {
    const Operation &jump = *now.operation;
    const Lanes by_drug = inner_product(by_value, slope(from, jump));
    result.fields.log_factors[chemotherapy_input] += jump.effect.drug * by_drug;
    const std::vector<Dose> &doses = from.scenario.plan.chemotherapy;
    for (std::size_t d = 0; d < doses.size() && goals.by_doses; ++d)
      result.by_drug_dose[d] += from.scenario.drug_weight(doses[d], jump) * by_drug;
  }
};

/// alpha z + beta z^2 of one of the operation's fractions.
class Fraction : public OfOperation {
public:
  explicit Fraction(unsigned place) : place(place) {}

private:
  std::size_t in_plan(const Occasion &now) const { return now.operation->effect.fractions[place]; }

  NodalLanes value(const PackSources &from, const Occasion &now) const override
  {
    return from.pack.effects.exponent(in_plan(now)) * NodalLanes(now.operation->activity());
  }

  NodalLanes change(const PackSources &from, const Occasion &now,
                    const FieldVariation &change) const override
  {
    return value(from, now) * NodalLanes(change.log_factors[radiotherapy_input]);
  }

  bool is_nodal(const PackSources &from, const AdjointGoals &goals) const override
  {
    const TreatmentPlan &plan = from.scenario.plan;
    return goals.by_doses || !plan.dose_map.is_uniform() || plan.later_map;
  }

  void credit(const PackSources &from, const Occasion &now, const LaneVector &by_value,
              const AdjointGoals &goals, Sensitivities &result) const override
  {
    result.fields.log_factors[radiotherapy_input] += inner_product(by_value, value(from, now));
    if (!goals.by_doses)
      return;
    const NodalLanes slope =
        from.pack.effects.slope_of_exponent(in_plan(now)) * NodalLanes(now.operation->activity());
    for (Index i = 0; i < by_value.size(); ++i)
      if (by_value[i] != Lanes{})
        result.add_by_local_dose(from.scenario.plan, in_plan(now), i, by_value[i] * slope[i]);
  }

  unsigned place;
};
} // namespace

std::unique_ptr<FormulaInput> FormulaInput::of(unsigned own)
{
  using std::make_unique;
  if (own >= symbol::first_fraction)
    return make_unique<Fraction>(own - symbol::first_fraction);
  if (symbol::is_factor(own))
    return make_unique<Factor>(first_parameter_input + own - symbol::first_factor);
  // clang-format off
  switch (own) {
  case symbol::diffusion:      return make_unique<RandomCoefficient>(diffusion_input);
  case symbol::proliferation:  return make_unique<RandomCoefficient>(proliferation_input);
  case symbol::time:           return make_unique<Time>();
  case symbol::initial_tumor:  return make_unique<InitialTumor>();
  case symbol::tissue:         return make_unique<Tissue>();
  case symbol::step:           return make_unique<Step>();
  case symbol::pace:           return make_unique<Factor>(age_input);
  case symbol::least_value:    return make_unique<LeastValue>();
  case symbol::gain_at_start:  return make_unique<GainAtStart>();
  case symbol::before_restart:
  case symbol::after_restart:
  case symbol::restart_slope:  return make_unique<OfRestart>(own);
  case symbol::drug:           return make_unique<Drug>();
  default:                     return make_unique<Known>(own);
  }
  // clang-format on
}
} // namespace oncoqmc
