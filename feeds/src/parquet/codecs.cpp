#include "parquet/codecs.hpp"

#include <new>

#include <brotli/decode.h>
#include <fmt/format.h>
#include <lz4.h>
#include <snappy-c.h>
#include <zlib.h>
#include <zstd.h>

#include "parquet/byte_cursor.hpp"

namespace durcast::detail::parquet {
namespace {

bool from_snappy(std::string_view packed, std::span<char> out) {
  std::size_t length = out.size();
  return snappy_uncompress(packed.data(), packed.size(), out.data(), &length) == SNAPPY_OK &&
         length == out.size();
}

/// A page may be several members, end to end.
bool from_gzip(std::string_view packed, std::span<char> out) {
  constexpr int gzip_or_zlib_window = MAX_WBITS + 32;
  z_stream stream{};
  if (inflateInit2(&stream, gzip_or_zlib_window) != Z_OK) throw std::bad_alloc();
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));  // It only reads.
  stream.avail_in = static_cast<uInt>(packed.size());
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = static_cast<uInt>(out.size());
  int status = inflate(&stream, Z_FINISH);
  while (status == Z_STREAM_END && stream.avail_out > 0 && inflateReset(&stream) == Z_OK)
    status = inflate(&stream, Z_FINISH);
  inflateEnd(&stream);
  return status == Z_STREAM_END && stream.avail_out == 0;
}

bool from_brotli(std::string_view packed, std::span<char> out) {
  std::size_t length = out.size();
  return BrotliDecoderDecompress(
             packed.size(), reinterpret_cast<const std::uint8_t*>(packed.data()), &length,
             reinterpret_cast<std::uint8_t*>(out.data())) == BROTLI_DECODER_RESULT_SUCCESS &&
         length == out.size();
}

bool from_lz4_block(std::string_view packed, std::span<char> out) {
  const auto length = static_cast<int>(out.size());
  return LZ4_decompress_safe(packed.data(), out.data(), static_cast<int>(packed.size()), length) ==
         length;
}

/// Blocks, each behind its unpacked and its packed length, which are big-endian.
bool from_hadoop_lz4(std::string_view packed, std::span<char> out) {
  while (packed.size() >= 8) {
    const std::size_t length = __builtin_bswap32(load<std::uint32_t>(&packed.front()));
    const std::size_t stored = __builtin_bswap32(load<std::uint32_t>(&packed[4]));
    packed.remove_prefix(8);
    if (length > out.size() || stored > packed.size() ||
        !from_lz4_block(packed.substr(0, stored), out.first(length)))
      return false;
    packed.remove_prefix(stored);
    out = out.subspan(length);
  }
  return packed.empty() && out.empty();
}

bool unpacks(Codec codec, std::string_view packed, std::span<char> out) {
  switch (codec) {
    case Codec::snappy:
      return from_snappy(packed, out);
    case Codec::gzip:
      return from_gzip(packed, out);
    case Codec::brotli:
      return from_brotli(packed, out);
    case Codec::zstd:
      return ZSTD_decompress(out.data(), out.size(), packed.data(), packed.size()) == out.size();
    case Codec::lz4_raw:
      return from_lz4_block(packed, out);
    case Codec::lz4_hadoop:  // Some writers put a bare block under this name.
      return from_hadoop_lz4(packed, out) || from_lz4_block(packed, out);
    case Codec::lzo:
      fail_unsupported("LZO compression");
    default:
      fail_unsupported(fmt::format("compression number {}", static_cast<int>(codec)));
  }
}

}  // namespace

void decompress(Codec codec, std::string_view packed, std::span<char> out) {
  if (!out.empty() && !unpacks(codec, packed, out)) fail_damaged("a page cannot be unpacked");
}

}  // namespace durcast::detail::parquet
