// Compression: format detection, the limit on expansion, and the gzip and zstd codecs. Both formats
// are a sequence of self-contained frames (gzip calls them members), each with a checksum. So a
// file can be appended to, and a crash loses only its last frame.

#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>
#include <zlib.h>
#include <zstd.h>

#include <feeds/files.hpp>
#include <feeds/stored_records.hpp>

#include "bytes/byte_source.hpp"
#include "bytes/writing.hpp"

namespace durcast::detail {
namespace {

/// What one call of a decompressor did.
struct FrameStep {
  std::size_t taken;
  std::size_t made;
  bool ended_frame;
  /// Null unless the data is damaged.
  const char* fault;
};
/// Decompresses some of the input, stopping at the end of a frame. It keeps its state between
/// calls.
using Decompressor = std::function<FrameStep(std::string_view in, std::span<char> out)>;

constexpr int window_with_gzip_header = MAX_WBITS + 16;

void set_buffers(z_stream& stream, std::string_view in, std::span<char> out) {
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(in.data()));  // zlib only reads it.
  stream.avail_in = static_cast<uInt>(in.size());
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = static_cast<uInt>(out.size());
}

// zlib, because libarchive does not verify gzip checksums and would pass damaged digits on.
Decompressor gzip_decompressor() {
  const std::shared_ptr<z_stream> stream(new z_stream{}, [](z_stream* finished) {
    inflateEnd(finished);
    delete finished;
  });
  if (inflateInit2(stream.get(), window_with_gzip_header) != Z_OK) throw std::bad_alloc();
  return [stream](std::string_view in, std::span<char> out) {
    set_buffers(*stream, in, out);
    const int status = inflate(stream.get(), Z_NO_FLUSH);
    FrameStep step{in.size() - stream->avail_in, out.size() - stream->avail_out,
                   status == Z_STREAM_END};
    if (step.ended_frame) {
      inflateReset(stream.get());
    } else if (status != Z_OK && status != Z_BUF_ERROR) {
      step.fault = stream->msg != nullptr ? stream->msg : zError(status);
    }
    return step;
  };
}

std::string gzip_frame(std::string_view content) {
  z_stream stream{};
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_with_gzip_header,
                   MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  std::string frame(deflateBound(&stream, content.size()), '\0');
  set_buffers(stream, content, frame);
  deflate(&stream, Z_FINISH);
  frame.resize(stream.total_out);
  deflateEnd(&stream);
  return frame;
}

Decompressor zstd_decompressor() {
  const std::shared_ptr<ZSTD_DStream> stream(ZSTD_createDStream(), ZSTD_freeDStream);
  if (!stream) throw std::bad_alloc();
  // Accept the 2 GiB window of `zstd --long=31`. Memory is used only as a frame fills its window.
  ZSTD_DCtx_setParameter(stream.get(), ZSTD_d_windowLogMax, 31);
  return [stream](std::string_view in, std::span<char> out) {
    ZSTD_inBuffer input{in.data(), in.size(), 0};
    ZSTD_outBuffer output{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(stream.get(), &output, &input);
    return FrameStep{input.pos, output.pos, status == 0,
                     ZSTD_isError(status) != 0 ? ZSTD_getErrorName(status) : nullptr};
  };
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

bool is_gzip_name(const std::string& path) { return path.ends_with(".gz"); }

/// Whether zeros may follow a frame, as when a tape or a block store has filled up a gzip file.
enum class Padding : bool { none, zeros };

class FrameSource final : public ByteSource {
 public:
  FrameSource(Bytes& packed, std::string_view name, Decompressor decompress, Padding padding)
      : packed_(packed), name_(name), decompress_(std::move(decompress)), padding_(padding) {}

  std::size_t read(std::span<char> buffer) override {
    while (last_.fault == nullptr) {
      if (!output_pending_ && packed_.peek(1).empty()) {
        if (last_.ended_frame) return 0;
        throw std::runtime_error(fmt::format("the {} data is truncated", name_));
      }
      const std::string_view held = packed_.held();
      if (last_.ended_frame && padding_ == Padding::zeros && held.starts_with('\0')) {
        packed_.skip(std::min(held.find_first_not_of('\0'), held.size()));
        continue;
      }
      last_ = decompress_(held, buffer);
      packed_.skip(last_.taken);
      output_pending_ = !last_.ended_frame && last_.made == buffer.size();
      if (last_.made > 0) return last_.made;
    }
    throw std::runtime_error(fmt::format("the {} data is damaged: {}", name_, last_.fault));
  }

 private:
  Bytes& packed_;
  std::string_view name_;
  Decompressor decompress_;
  Padding padding_;
  FrameStep last_{};
  /// The decompressor filled the last buffer, so it may have more without any new input.
  bool output_pending_ = false;
};

std::unique_ptr<ByteSource> gunzip(Bytes& packed) {
  return std::make_unique<FrameSource>(packed, "gzip", gzip_decompressor(), Padding::zeros);
}

std::unique_ptr<ByteSource> unzstd(Bytes& packed) {
  return std::make_unique<FrameSource>(packed, "zstd", zstd_decompressor(), Padding::none);
}

using Unpacker = std::unique_ptr<ByteSource> (*)(Bytes&);

Unpacker unpacker_for(std::string_view magic) {
  if (magic.starts_with("\x1f\x8b")) return gunzip;
  if (magic.size() < 4) return nullptr;
  // Parallel zstd compressors start with a skippable frame, which has 16 possible magic numbers.
  const bool skippable = (magic[0] & 0xF0) == 0x50 && magic.substr(1).starts_with("\x2a\x4d\x18");
  if (skippable || magic.starts_with("\x28\xb5\x2f\xfd")) return unzstd;
  if (magic.starts_with("\xfd\x37zX")) return unxz;
  if (magic.starts_with("BZh") && magic[3] >= '1' && magic[3] <= '9') return bunzip2;
  return nullptr;
}

}  // namespace

void check_growth(std::uint64_t packed, std::uint64_t unpacked) {
  constexpr std::uint64_t free_bytes = std::uint64_t{64} << 20;
  constexpr std::uint64_t most_times = 1000;
  if (unpacked <= free_bytes || unpacked / most_times <= packed) return;
  throw std::runtime_error("it unpacks to more than " + std::to_string(most_times) +
                           " times its size, which is the limit; unpack it first if that is right");
}

bool is_packed(std::string_view start) { return unpacker_for(start) != nullptr; }

std::unique_ptr<Bytes> unpacked(std::unique_ptr<Bytes> bytes) {
  const Unpacker unpacker = unpacker_for(bytes->held());
  if (unpacker == nullptr) return bytes;
  std::unique_ptr<ByteSource> source = unpacker(*bytes);
  return std::make_unique<Bytes>(
      source_of([packed = std::move(bytes), content = std::move(source),
                 total = std::uint64_t{0}](std::span<char> buffer) mutable {
        const std::size_t count = content->read(buffer);
        total += count;
        check_growth(packed->position(), total);
        return count;
      }));
}

void check_packed_name(const std::string& path) {
  if (is_gzip_name(path) || path.ends_with(".zst")) return;
  if (is_packed_name(path) || path.ends_with(".zip"))
    throw std::invalid_argument(path + ": durcast cannot write that compression; use .gz or .zst");
}

std::string packed_frame(const std::string& path, std::string_view content) {
  check_packed_name(path);
  return is_gzip_name(path) ? gzip_frame(content) : zstd_frame(content);
}

WholeRecords whole_frames(const std::string& path, std::uint64_t from) {
  const Decompressor decompress = is_gzip_name(path) ? gzip_decompressor() : zstd_decompressor();
  const auto bytes = open_file_at(path, from);
  std::vector<char> ignored(std::size_t{1} << 17);
  WholeRecords whole{from};
  while (!bytes->peek(1).empty()) {
    const FrameStep step = decompress(bytes->held(), ignored);
    if (step.fault != nullptr) {
      return {whole.length,
              fmt::format("{}, byte {}: the data is damaged", path, from + bytes->position())};
    }
    bytes->skip(step.taken);
    if (step.ended_frame) whole.length = from + bytes->position();
  }
  return whole;
}

}  // namespace durcast::detail
