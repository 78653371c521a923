#pragma once

#include <oncoqmc/model/coefficient.h>
#include <oncoqmc/model/scenario.h>
#include <oncoqmc/solver/discretization.h>

namespace oncoqmc {
/// An implicit step has one solution only if its length times the proliferation is below 1. A fast
/// sample halves its own steps; but if the nominal rate is too fast, so are most samples, and this
/// refuses the step. Collective over a group.
void require_steps_for_nominal_growth(const Discretization &discretization,
                                      const Coefficient &proliferation, const Scenario &scenario);
} // namespace oncoqmc
