#include <oncoqmc/storage/reproducible_sum.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc::reproducible_sum {
namespace {
constexpr int bits_of_digit = 28;
constexpr double base = 1 << bits_of_digit;
constexpr int exponent_of_place_0 = -30 * bits_of_digit; // Far below what any model means.

int exponent_of(std::int64_t place)
{
  return exponent_of_place_0 + bits_of_digit * static_cast<int>(place);
}
} // namespace

void add(const Lanes &terms, std::int64_t *words)
{
  double largest = 0;
  for (const double term : terms)
    largest = std::max(largest, std::abs(term));
  if (largest == 0)
    return;
  raise_to((std::ilogb(largest) - exponent_of_place_0) / bits_of_digit, words);

  Lanes rest = std::ldexp(1.0, -exponent_of(words[0])) * terms;
  for (std::size_t word = 1; word < n_words; ++word)
    for (double &own : rest) {
      const auto digit = static_cast<std::int32_t>(own);
      words[word] += digit;
      own = (own - digit) * base;
    }
}

void raise_to(std::int64_t place, std::int64_t *words)
{
  if (place <= words[0])
    return;
  const auto rise = static_cast<std::size_t>(place - words[0]);
  for (std::size_t word = n_words - 1; word > 0; --word)
    words[word] = word > rise ? words[word - rise] : 0;
  words[0] = place;
}

double value(const std::int64_t *words)
{
  double sum = 0;
  for (std::size_t word = n_words - 1; word > 0; --word)
    sum = sum / base + static_cast<double>(words[word]);
  return std::ldexp(sum, exponent_of(words[0]));
}
} // namespace oncoqmc::reproducible_sum
