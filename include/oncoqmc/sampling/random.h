#pragma once

#include <cstdint>

namespace oncoqmc {
/// Keeps apart the random numbers of different uses with one seed.
enum class RandomStream : std::uint64_t {
  shifts,
  monte_carlo,
  eigensolver,
  meshing,
  pilot,
  calibration,
  proposal,
  level,
  tempering,
  bootstrap
};

/// Fills `values` with uniform numbers in (0, 1) that depend on the seed, the stream and `index`
/// alone (Philox 4x64), so any rank can make any of them.
void uniform_numbers(std::uint64_t seed, RandomStream stream, std::uint64_t index, double *values,
                     std::size_t count);

/// The inverse of the standard normal distribution function; finite at 0 and 1.
double inverse_normal(double probability);

double normal_cdf(double x);
double normal_density(double x);
} // namespace oncoqmc
