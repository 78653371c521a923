#pragma once

#include <oncoqmc/model/equations.h>

namespace oncoqmc {
/// An estimate of the eigenvalues of the reactions' Jacobian J, as a rate for each species s. It is
/// own(J_ss), plus the geometric mean of |J| around each loop of influences through s: sqrt|J_sj
/// J_js| for two species that act on each other, and likewise for a loop of one-way influences. For
/// two species that bounds the eigenvalues, and it does not depend on their units.
Formulas estimate_rates(const Formulas &reactions,
                        const std::function<Formula(const Formula &)> &own);

/// The largest angular frequency in t of the sines and cosines in some formulas.
Formula fastest_rhythm(const Formulas &formulas);

/// Whether a formula does nothing with a symbol but add and multiply.
bool is_polynomial_in(const Formula &formula, unsigned symbol);
} // namespace oncoqmc
