#pragma once

#include <string>
#include <string_view>

namespace oncoqmc {
std::string to_base64(std::string_view bytes);

enum class Wrapper { zlib, gzip };

/// Compresses quickly rather than tightly.
std::string deflate_bytes(std::string_view bytes, Wrapper wrapper);

/// The bytes of a vector of plain values.
template <typename Array>
std::string_view bytes_of(const Array &array)
{
  return {reinterpret_cast<const char *>(array.data()), array.size() * sizeof(array[0])};
}
} // namespace oncoqmc
