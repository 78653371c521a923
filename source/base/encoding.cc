#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/errors.h>

#include <boost/beast/core/detail/base64.hpp>
#include <libdeflate.h>
#include <lz4.h>
#include <lzma.h>
#include <zlib.h>

#include <algorithm>
#include <climits>
#include <cstdint>

namespace oncoqmc {
namespace {
namespace base64 = boost::beast::detail::base64;

/// Feeds a stream of zlib or liblzma, whose output grows as it arrives. `step` returns 0 to go on
/// and 1 at the end, as both libraries do.
template <typename Stream, typename Step>
std::optional<std::string> drain(Stream &stream, std::string_view packed, std::size_t size,
                                 const Step &step)
{
  stream.next_in = reinterpret_cast<std::uint8_t *>(const_cast<char *>(packed.data()));
  stream.avail_in = packed.size();
  std::string bytes;
  int status = 0;
  while (status == 0 && stream.total_out <= size) {
    stream.avail_out = std::min<std::size_t>(1 << 22, size + 1 - stream.total_out);
    bytes.resize(stream.total_out + stream.avail_out);
    stream.next_out = reinterpret_cast<std::uint8_t *>(&bytes[stream.total_out]);
    status = step();
  }
  if (status != 1 || stream.total_out != size)
    return std::nullopt;
  bytes.resize(size);
  return bytes;
}

std::optional<std::string> unpack_lz4(std::string_view packed, std::size_t size)
{
  constexpr std::size_t best_ratio = 255;
  if (size > INT_MAX || size > best_ratio * packed.size())
    return std::nullopt;
  std::string bytes(size, '\0');
  if (LZ4_decompress_safe(packed.data(), bytes.data(), static_cast<int>(packed.size()),
                          static_cast<int>(size)) != static_cast<int>(size))
    return std::nullopt;
  return bytes;
}
} // namespace

std::optional<std::string> unpack_bytes(std::string_view packed, std::size_t size,
                                        Compression compression)
{
  std::optional<std::string> bytes;
  if (packed.size() > INT_MAX)
    return bytes;
  if (compression == Compression::lz4)
    return unpack_lz4(packed, size);
  if (compression == Compression::lzma) {
    constexpr std::uint64_t most_memory = 256 << 20;
    lzma_stream stream{};
    if (lzma_stream_decoder(&stream, most_memory, 0) == LZMA_OK)
      bytes = drain(stream, packed, size, [&] { return lzma_code(&stream, LZMA_FINISH); });
    lzma_end(&stream);
    return bytes;
  }
  constexpr int either_wrapper = 32 + MAX_WBITS;
  z_stream stream{};
  if (inflateInit2(&stream, either_wrapper) == Z_OK)
    bytes = drain(stream, packed, size, [&] { return inflate(&stream, Z_NO_FLUSH); });
  inflateEnd(&stream);
  return bytes;
}

std::string from_base64(std::string_view text, std::size_t limit)
{
  std::string bytes;
  unsigned bits = 0, n_bits = 0;
  for (std::size_t i = 0; i < text.size() && bytes.size() < limit; ++i) {
    const auto letter = static_cast<unsigned char>(text[i]);
    if (const signed char digit = base64::get_inverse()[letter]; digit >= 0) {
      bits = bits << 6 | static_cast<unsigned char>(digit);
      if ((n_bits += 6) >= 8)
        bytes.push_back(static_cast<char>(bits >> (n_bits -= 8)));
    } else if (letter == '=')
      n_bits = 0;
    else if (letter > ' ')
      break;
  }
  return bytes;
}

std::string to_base64(std::string_view bytes)
{
  std::string text(base64::encoded_size(bytes.size()), '\0');
  text.resize(base64::encode(text.data(), bytes.data(), bytes.size()));
  return text;
}

// zlib would take three times as long.
std::string deflate_bytes(std::string_view bytes, Wrapper wrapper)
{
  constexpr int fastest = 1;
  const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor *)> compressor(
      libdeflate_alloc_compressor(fastest), libdeflate_free_compressor);
  if (!compressor)
    throw std::bad_alloc();
  const auto compress =
      wrapper == Wrapper::gzip ? libdeflate_gzip_compress : libdeflate_zlib_compress;
  std::string packed(libdeflate_gzip_compress_bound(compressor.get(), bytes.size()), '\0');
  packed.resize(
      compress(compressor.get(), bytes.data(), bytes.size(), packed.data(), packed.size()));
  packed.shrink_to_fit();
  return packed;
}
} // namespace oncoqmc
