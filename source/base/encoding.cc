#include <oncoqmc/base/encoding.h>
#include <oncoqmc/base/errors.h>

#include <boost/beast/core/detail/base64.hpp>
#include <zlib.h>

namespace oncoqmc {
std::string to_base64(std::string_view bytes)
{
  namespace base64 = boost::beast::detail::base64;
  std::string text(base64::encoded_size(bytes.size()), '\0');
  text.resize(base64::encode(text.data(), bytes.data(), bytes.size()));
  return text;
}

std::string deflate_bytes(std::string_view bytes, Wrapper wrapper)
{
  z_stream stream{};
  const int window_bits = wrapper == Wrapper::gzip ? 16 + MAX_WBITS : MAX_WBITS;
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, window_bits, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, bytes.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef *>(const_cast<char *>(bytes.data()));
  stream.avail_in = bytes.size();
  stream.next_out = reinterpret_cast<Bytef *>(packed.data());
  stream.avail_out = packed.size();
  const int status = deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  if (status != Z_STREAM_END || stream.total_in != bytes.size())
    throw Failure("an array is too large to compress.\n  Use more Ranks per sample.");
  return packed;
}
} // namespace oncoqmc
