#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace oncoqmc {
std::string to_base64(std::string_view bytes);

/// Skips white space, and goes on after padding. Stops at any other character, or at `limit` bytes.
std::string from_base64(std::string_view text, std::size_t limit = std::string::npos);

enum class Wrapper { zlib, gzip };

/// Compresses quickly rather than tightly.
std::string deflate_bytes(std::string_view bytes, Wrapper wrapper);

enum class Compression { deflate, lz4, lzma };

/// Nothing unless `packed` is intact and unpacks to exactly `size` bytes. Deflated data may have
/// either wrapper. A false size costs no more memory than true data of that packed length could.
std::optional<std::string> unpack_bytes(std::string_view packed, std::size_t size,
                                        Compression compression = Compression::deflate);

/// The bytes of a vector of plain values.
template <typename Array>
std::string_view bytes_of(const Array &array)
{
  return {reinterpret_cast<const char *>(array.data()), array.size() * sizeof(array[0])};
}
} // namespace oncoqmc
