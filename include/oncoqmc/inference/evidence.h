#pragma once

#include <oncoqmc/inference/fit.h>

namespace oncoqmc {
/// The logarithm of the fitted scans' marginal likelihood, by Laplace's method at the mode:
///
///     -cost - log det(I + H) / 2 - sum of log(sigma sqrt(2 pi)),
///
/// with the misfit's Gauss-Newton Hessian H. The sum is over a table's volumes, so this is their
/// density in log(volume + 1 mL). For images it is left out: there, only values at the same Noise
/// and Noise length can be compared. The fit must have reached its mode.
double log_evidence(const Fit &fit, const Scans &scans);
} // namespace oncoqmc
