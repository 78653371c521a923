#pragma once

#include <oncoqmc/solver/trajectory.h>

#include <algorithm>

namespace oncoqmc {
// What the tangent and the adjoint have in common.

template <typename Function>
void for_each_vertex(const VertexRanges &ranges, const Function &visit)
{
  for (const auto &[first, last] : ranges)
    for (Index vertex = first; vertex < last; ++vertex)
      visit(vertex);
}

/// factor * values, in `scratch` unless the factor is 1.
inline const LaneVector &scaled(const NodalLanes &factor, const LaneVector &values,
                                LaneVector &scratch)
{
  if (factor.is_uniform(Lanes::all(1)))
    return values;
  scratch.resize(values.size());
  for (std::size_t vertex = 0; vertex < values.size(); ++vertex)
    scratch[vertex] = factor[vertex] * values[vertex];
  return scratch;
}

/// Gives the engine its coefficients, which a replay needs before the first linear stage does.
inline void begin_sweep(Trajectory &trajectory)
{
  TimeStepper &stepper = trajectory.stepper;
  const auto &operations = stepper.operations();
  const auto solve = std::find_if(operations.begin(), operations.end(), [](const Operation &op) {
    return op.kind == Operation::Kind::solve;
  });
  stepper.forget_coefficients();
  if (solve != operations.end())
    stepper.set_coefficients(*solve);
  stepper.engine.linearized().restart();
  trajectory.forget_recalled();
}
} // namespace oncoqmc
