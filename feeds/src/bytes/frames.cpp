// Compressed output. It is a row of gzip members or zstd frames, each whole in itself, so a file
// can be added to and a crash costs only its last frame.

#include <stdexcept>

#include <zlib.h>
#include <zstd.h>

#include <feeds/files.hpp>
#include <feeds/stored_records.hpp>

#include "bytes/byte_source.hpp"
#include "bytes/writing.hpp"

namespace durcast::detail {
namespace {

constexpr int window_with_gzip_header = MAX_WBITS + 16;

bool is_gzip_name(const std::string& path) { return path.ends_with(".gz"); }

// zlib takes its input as mutable, and only reads it.
Bytef* zlib_bytes(std::span<const char> bytes) {
  return reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
}

std::string gzip_member(std::string_view content) {
  z_stream stream{};
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_with_gzip_header,
                   MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  std::string member(deflateBound(&stream, content.size()), '\0');
  stream.next_in = zlib_bytes(content);
  stream.avail_in = static_cast<uInt>(content.size());
  stream.next_out = zlib_bytes(member);
  stream.avail_out = static_cast<uInt>(member.size());
  deflate(&stream, Z_FINISH);
  member.resize(stream.total_out);
  deflateEnd(&stream);
  return member;
}

std::string zstd_frame(std::string_view content) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  std::string frame(ZSTD_compressBound(content.size()), '\0');
  const std::size_t length =
      ZSTD_compress2(context.get(), frame.data(), frame.size(), content.data(), content.size());
  if (ZSTD_isError(length) != 0) throw std::bad_alloc();
  frame.resize(length);
  return frame;
}

/// What a decompressor made of some bytes.
struct FrameStep {
  std::size_t taken;
  bool ended_frame;
  bool failed;
};

template <class Decompress>
WholeRecords follow_frames(const std::string& path, std::uint64_t from, Decompress decompress) {
  ReadControl control;
  const auto bytes = open_file_at(path, from, control);
  std::vector<char> ignored(std::size_t{1} << 17);
  WholeRecords whole{from};
  for (std::uint64_t place = from; !bytes->peek(1).empty();) {
    const FrameStep step = decompress(bytes->held(), std::span(ignored));
    if (step.failed)
      return {whole.length, path + ", byte " + std::to_string(place) + ": the data is damaged"};
    bytes->skip(step.taken);
    place += step.taken;
    if (step.ended_frame) whole.length = place;
  }
  return whole;
}

WholeRecords whole_gzip_members(const std::string& path, std::uint64_t from) {
  z_stream stream{};
  if (inflateInit2(&stream, window_with_gzip_header) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> owner(&stream, inflateEnd);
  return follow_frames(path, from, [&stream](std::string_view in, std::span<char> out) {
    stream.next_in = zlib_bytes(in);
    stream.avail_in = static_cast<uInt>(in.size());
    stream.next_out = zlib_bytes(out);
    stream.avail_out = static_cast<uInt>(out.size());
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status == Z_STREAM_END) inflateReset(&stream);
    return FrameStep{in.size() - stream.avail_in, status == Z_STREAM_END,
                     status != Z_OK && status != Z_STREAM_END};
  });
}

WholeRecords whole_zstd_frames(const std::string& path, std::uint64_t from) {
  const std::unique_ptr<ZSTD_DStream, decltype(&ZSTD_freeDStream)> stream(ZSTD_createDStream(),
                                                                          ZSTD_freeDStream);
  return follow_frames(path, from, [&stream](std::string_view in, std::span<char> out) {
    ZSTD_inBuffer input{in.data(), in.size(), 0};
    ZSTD_outBuffer output{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(stream.get(), &output, &input);
    return FrameStep{input.pos, status == 0, ZSTD_isError(status) != 0};
  });
}

}  // namespace

void check_packed_name(const std::string& path) {
  if (is_gzip_name(path) || path.ends_with(".zst")) return;
  if (is_packed_name(path) || path.ends_with(".zip"))
    throw std::invalid_argument(path + ": durcast cannot write that compression; use .gz or .zst");
}

std::string packed_frame(const std::string& path, std::string_view content) {
  check_packed_name(path);
  return is_gzip_name(path) ? gzip_member(content) : zstd_frame(content);
}

WholeRecords whole_frames(const std::string& path, std::uint64_t from) {
  return is_gzip_name(path) ? whole_gzip_members(path, from) : whole_zstd_frames(path, from);
}

}  // namespace durcast::detail
