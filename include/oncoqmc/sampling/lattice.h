#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace oncoqmc {
/// The generating vector of an embedded base-2 lattice rule.
struct Lattice {
  std::vector<std::uint32_t> components;
  std::uint64_t max_points = 0; ///< The most points it was built for; 0 if its file does not say.
};

inline bool is_power_of_two(std::uint64_t n)
{
  return n > 0 && (n & (n - 1)) == 0;
}

/// 3,600 dimensions and up to 2^20 points, for the product weights 1/j^2.
Lattice built_in_lattice();

/// Reads one component a line, rows of index and component, or the LDData "lattice" form.
Lattice read_lattice(const std::string &file);

/// The LDData form, with `comment` in its header.
std::string print_lattice(const Lattice &lattice, const std::string &comment);
} // namespace oncoqmc
