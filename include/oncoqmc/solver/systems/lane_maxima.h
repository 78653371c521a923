#pragma once

#include <oncoqmc/base/parallel.h>
#include <oncoqmc/base/simd.h>

#include <cmath>

namespace oncoqmc {
/// Raises `largest` to the values. It becomes infinite where one of those is not a number.
inline void raise_to(Lanes &largest, const Lanes &values)
{
  for (unsigned lane = 0; lane < n_lanes; ++lane)
    if (!(values[lane] <= largest[lane]))
      largest[lane] = std::isnan(values[lane]) ? HUGE_VAL : values[lane];
}

inline void take_largest_of_parts(std::vector<Lanes> &values, MPI_Comm parts)
{
  if (size_of(parts) > 1)
    for (Lanes &lanes : values)
      lanes = reduce(lanes, MPI_MAX, parts);
}
} // namespace oncoqmc
