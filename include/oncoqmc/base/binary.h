#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <vector>

namespace oncoqmc {
constexpr bool is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

/// The value whose bytes start at `bytes`, in the machine's order or `swapped`.
template <typename T>
T from_bytes(const char *bytes, bool swapped = false)
{
  std::array<char, sizeof(T)> raw = {};
  std::memcpy(raw.data(), bytes, sizeof(T));
  if (swapped)
    std::reverse(raw.begin(), raw.end());
  T value{};
  std::memcpy(&value, raw.data(), sizeof(T));
  return value;
}

/// A kind of number in a binary file.
struct NumberType {
  std::size_t size;
  double (*decode)(const char *bytes, bool swapped);

  /// All whole numbers of this type that `bytes` holds.
  std::vector<double> decode_all(std::string_view bytes, bool swapped) const
  {
    std::vector<double> values(bytes.size() / size);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = decode(&bytes[i * size], swapped);
    return values;
  }
};

template <typename T>
double decode_as(const char *bytes, bool swapped)
{
  return static_cast<double>(from_bytes<T>(bytes, swapped));
}

template <typename T>
constexpr NumberType number_type = {sizeof(T), decode_as<T>};
} // namespace oncoqmc
