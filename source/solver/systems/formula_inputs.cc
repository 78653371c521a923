#include <oncoqmc/solver/systems/formula_inputs.h>

#include <algorithm>

namespace oncoqmc {
namespace {
Operand operand_of(const NodalLanes &values)
{
  return {values.data(), values.stride()};
}
} // namespace

FormulaInputs::Entry &FormulaInputs::entry(unsigned symbol)
{
  Entry &own = entries[symbol];
  if (!own.input)
    own.input = FormulaInput::of(symbol);
  return own;
}

void FormulaInputs::start(const PackSources &pack_sources)
{
  sources = &pack_sources;
  for (auto &[symbol, own] : entries) {
    if (!own.input->is_of_the_mesh())
      own.value.occasion.reset();
    own.change.occasion.reset();
    own.derivatives.occasion.reset();
  }
}

bool FormulaInputs::holds_on(const Entry &own, const std::optional<Occasion> &kept,
                             const Occasion &now) const
{
  return kept && !own.input->differs(*sources, *kept, now);
}

bool FormulaInputs::differs(const PointwiseFunction &function, const Occasion &first,
                            const Occasion &second)
{
  return std::any_of(function.symbols.begin(), function.symbols.end(), [&](unsigned symbol) {
    return symbol::is_species(symbol) || !holds_on(entry(symbol), first, second);
  });
}

Operand FormulaInputs::value_of(unsigned symbol, const Occasion &now, const Operands &state)
{
  if (symbol::is_species(symbol))
    return state[symbol - symbol::first_species];
  Entry &own = entry(symbol);
  if (!holds_on(own, own.value.occasion, now))
    own.value = {now, own.input->value(*sources, now)};
  return operand_of(own.value.values);
}

Program &FormulaInputs::bind_values(PointwiseFunction &function, const Occasion &now,
                                    const Operands &state)
{
  Program &program = function.values();
  program.bind([&](Variable variable) { return value_of(variable.symbol, now, state); });
  return program;
}

Program &FormulaInputs::bind_tangent(PointwiseFunction &function, const Occasion &now,
                                     const Operands &state, const Operands &change_of_state,
                                     const FieldVariation &change)
{
  Program &program = function.tangent();
  program.bind([&](Variable variable) {
    if (variable.role == Variable::Role::value)
      return value_of(variable.symbol, now, state);
    if (symbol::is_species(variable.symbol))
      return change_of_state[variable.symbol - symbol::first_species];
    Entry &own = entry(variable.symbol);
    if (!holds_on(own, own.change.occasion, now))
      own.change = {now, own.input->change(*sources, now, change)};
    return operand_of(own.change.values);
  });
  return program;
}

Program &FormulaInputs::bind_transpose(PointwiseFunction &function, const Occasion &now,
                                       const Operands &state, const Operands &by_outputs)
{
  Program &program = function.transpose();
  program.bind([&](Variable variable) {
    return variable.role == Variable::Role::weight ? by_outputs[variable.symbol]
                                                   : value_of(variable.symbol, now, state);
  });
  return program;
}

LaneVector &FormulaInputs::derivatives(unsigned symbol, const Occasion &now,
                                       const AdjointGoals &goals, Sensitivities &result)
{
  Entry &own = entry(symbol);
  if (!holds_on(own, own.derivatives.occasion, now)) {
    credit(own, goals, result);
    const std::size_t n_vertices = sources->discretization.masses().size();
    own.derivatives.occasion = now;
    own.derivatives.values.assign(own.input->is_nodal(*sources, goals) ? n_vertices : 1, {});
  }
  return own.derivatives.values;
}

void FormulaInputs::credit(Entry &own, const AdjointGoals &goals, Sensitivities &result)
{
  if (const std::optional<Occasion> since = std::exchange(own.derivatives.occasion, std::nullopt))
    own.input->credit(*sources, *since, own.derivatives.values, goals, result);
}

void FormulaInputs::credit_all(const AdjointGoals &goals, Sensitivities &result)
{
  for (auto &[symbol, own] : entries)
    credit(own, goals, result);
}
} // namespace oncoqmc
