#pragma once

#include <oncoqmc/base/simd.h>

#include <cstdint>

namespace oncoqmc {
/// A sum of finite numbers of any size, whose value does not depend on their order, as that of
/// Demmel and Nguyen does not. Each term is cut into digits in base 2^28. The sum keeps the three
/// highest places that any term has reached, each without carries, and so at least 56 bits.
///
/// It lives in `n_words` integers: the highest place, and then the digits from there down. All of
/// them are 0 in an empty sum. Sums with the same highest place are added digit by digit.
namespace reproducible_sum {
constexpr std::size_t n_words = 4;

void add(const Lanes &terms, std::int64_t *words);

/// Raises the highest place to at least this one, and drops the digits that fall off the end.
void raise_to(std::int64_t place, std::int64_t *words);

double value(const std::int64_t *words);
} // namespace reproducible_sum
} // namespace oncoqmc
