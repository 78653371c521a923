#pragma once

#include <oncoqmc/formulas/pointwise_function.h>
#include <oncoqmc/solver/derivatives.h>

#include <map>

namespace oncoqmc {
/// When an operation's formulas are evaluated.
struct Occasion {
  const Operation *operation;
  double time;          ///< The formulas' t. Before day 0, it is 0.
  unsigned n_surgeries; ///< So far, and with the operation itself.
};

/// What the inputs of one pack's formulas come from.
struct PackSources {
  const Discretization &discretization;
  const Scenario &scenario;
  const PackInputs pack;

  // The solver sets these from the state.
  Lanes least_value = {};
  LaneVector u_before_restart = {};
};

/// What a symbol other than a species stands for: its values, their change with the sample's
/// unknowns, and the transpose of that.
class FormulaInput {
public:
  static std::unique_ptr<FormulaInput> of(unsigned own);

  virtual ~FormulaInput() = default;

  virtual NodalLanes value(const PackSources &from, const Occasion &now) const = 0;

  /// Whether that may be another on two occasions.
  virtual bool differs(const PackSources &, const Occasion &, const Occasion &) const
  {
    return false;
  }

  /// Whether it is the same for all samples and plans.
  virtual bool is_of_the_mesh() const { return false; }

  /// Whether it has derivatives, and so the rest.
  virtual bool varies() const { return false; }

  virtual NodalLanes change(const PackSources &, const Occasion &, const FieldVariation &) const
  {
    return everywhere(0);
  }

  /// Whether credit() needs the derivatives by each vertex's value, and not merely their sum.
  virtual bool is_nodal(const PackSources &, const AdjointGoals &) const { return false; }

  /// The chain rule, from the derivatives by its values to the result.
  virtual void credit(const PackSources &, const Occasion &, const LaneVector & /*by_value*/,
                      const AdjointGoals &, Sensitivities & /*result*/) const
  {
  }
};

/// For each species, where its values are; or their changes, or the derivatives by some outputs.
using Operands = std::vector<Operand>;

/// Binds functions to their inputs. It keeps each input for as long as that stays the same.
class FormulaInputs {
public:
  /// Starts a pass over a pack. The sources must outlive that.
  void start(const PackSources &pack_sources);

  /// Call this when the sources of an input have been changed.
  void forget(unsigned symbol) { entry(symbol).value.occasion.reset(); }

  bool varies(unsigned symbol)
  {
    return symbol::is_species(symbol) || entry(symbol).input->varies();
  }

  /// Whether a function may give other values on two occasions.
  bool differs(const PointwiseFunction &function, const Occasion &first, const Occasion &second);

  Program &bind_values(PointwiseFunction &function, const Occasion &now, const Operands &state);
  Program &bind_tangent(PointwiseFunction &function, const Occasion &now, const Operands &state,
                        const Operands &change_of_state, const FieldVariation &change);
  Program &bind_transpose(PointwiseFunction &function, const Occasion &now, const Operands &state,
                          const Operands &by_outputs);

  /// Where the adjoint adds its derivatives by an input: one entry for each vertex, or one for all.
  /// They go into the result when the input changes, and on credit_all().
  LaneVector &derivatives(unsigned symbol, const Occasion &now, const AdjointGoals &goals,
                          Sensitivities &result);
  void credit_all(const AdjointGoals &goals, Sensitivities &result);

private:
  template <typename Values>
  struct Kept {
    std::optional<Occasion> occasion; ///< On which it began; nothing if there are no values.
    Values values = Values();
  };

  struct Entry {
    std::unique_ptr<FormulaInput> input;
    Kept<NodalLanes> value = {}, change = {};
    Kept<LaneVector> derivatives = {};
  };

  Entry &entry(unsigned symbol);
  bool holds_on(const Entry &own, const std::optional<Occasion> &kept, const Occasion &now) const;
  Operand value_of(unsigned symbol, const Occasion &now, const Operands &state);
  void credit(Entry &own, const AdjointGoals &goals, Sensitivities &result);

  const PackSources *sources = nullptr;
  std::map<unsigned, Entry> entries;
};
} // namespace oncoqmc
