#pragma once

#include <string>
#include <vector>

namespace oncoqmc {
/// A run of equal fractions in an RTPLAN (PS3.3, C.8.8.13).
struct FractionGroup {
  template <typename Archive>
  void serialize(Archive &archive, unsigned /*version*/)
  {
    archive &number &n_fractions &dose &beams &pattern &slots_per_day;
  }

  long number = 0, n_fractions = 0;
  double dose = 0;         ///< Of one fraction, in Gy; 0 if the plan does not say.
  std::vector<long> beams; ///< The numbers of those that treat.
  std::string pattern;     ///< A 1 or a 0 for each slot of some weeks, from a Monday on; or empty.
  long slots_per_day = 1;
};

/// The groups in their order. Refuses a plan without any.
/// Warnings go by the `name` that the user gave, since an export's file names may hold an ID.
std::vector<FractionGroup> read_fraction_groups(const std::string &file, const std::string &name);
} // namespace oncoqmc
