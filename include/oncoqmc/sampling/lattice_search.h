#pragma once

#include <oncoqmc/sampling/lattice.h>
#include <oncoqmc/sampling/lattice_weights.h>

namespace oncoqmc {
/// Constructs an embedded rule by the fast component-by-component search of Cools, Kuo and Nuyens
/// (2006). The squared worst-case error of a rule with N points is
///
///     e^2 = sum_{u != {}} gamma_u (1/N) sum_k prod_{j in u} B2({k z_j / N}).
///
/// Each component minimises the largest ratio, over N = min_points, ..., max_points, of this error
/// to that of a rule built for N alone. Components do not repeat while unused ones remain.
Lattice search_lattice(const LatticeWeights &weights, std::uint64_t min_points,
                       std::uint64_t max_points);

/// The smallest rule that the program's own searches care for.
constexpr std::uint64_t smallest_tuned_rule = 16;

/// The decimal logarithm of the worst-case error e of the first `n_points` points.
double log10_worst_case_error(const Lattice &lattice, const LatticeWeights &weights,
                              std::uint64_t n_points);
} // namespace oncoqmc
