#pragma once

#include <oncoqmc/formulas/formula.h>

namespace oncoqmc {
// Derivatives as formulas, by the chain rule. They share their nodes with the formulas that they
// come from, so each takes a small multiple of those formulas' operations. At a kink of min or max
// the first operand counts, and a comparison has the derivative 0.

/// The change of each formula, if each variable changes by what `change_of` gives for it.
Formulas change_of(const Formulas &formulas,
                   const std::function<Formula(unsigned symbol)> &change_of_variable);

/// The derivative of each formula by one variable.
Formulas differentiate(const Formulas &formulas, unsigned symbol);

/// The derivatives of sum_k weights[k] formulas[k], with the weights held fixed, by each of some
/// variables.
Formulas gradient(const Formulas &formulas, const Formulas &weights,
                  const std::vector<unsigned> &symbols);
} // namespace oncoqmc
