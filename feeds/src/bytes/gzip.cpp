#include <new>
#include <stdexcept>
#include <vector>

#include <zlib.h>

#include "bytes/byte_source.hpp"

namespace durcast::detail {
namespace {

// zlib, because libarchive does not verify gzip checksums and would pass damaged digits on.
class GzipSource final : public ByteSource {
 public:
  explicit GzipSource(std::unique_ptr<ByteSource> packed) : packed_(std::move(packed)) {
    constexpr int gzip_window = MAX_WBITS + 16;
    if (inflateInit2(&stream_, gzip_window) != Z_OK) throw std::bad_alloc();
  }
  GzipSource(const GzipSource&) = delete;
  GzipSource& operator=(const GzipSource&) = delete;
  ~GzipSource() override { inflateEnd(&stream_); }

  std::size_t read(std::span<char> buffer) override {
    stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream_.avail_out = static_cast<uInt>(buffer.size());
    while (stream_.avail_out == buffer.size()) {
      if (!damage_.empty()) throw std::runtime_error("the gzip data is damaged: " + damage_);
      if (stream_.avail_in == 0 && !output_pending_ && !refill()) break;
      if (inside_member_ || skip_padding()) inflate_some();
    }
    return buffer.size() - stream_.avail_out;
  }

 private:
  bool refill() {
    stream_.avail_in = static_cast<uInt>(packed_->read(input_));
    stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
    if (stream_.avail_in == 0 && inside_member_) {
      throw std::runtime_error("the gzip data is truncated");
    }
    return stream_.avail_in != 0;
  }

  /// Moves past the zeros with which tapes and block stores fill a file. False if that is all.
  bool skip_padding() {
    for (; stream_.avail_in > 0 && *stream_.next_in == 0; --stream_.avail_in) ++stream_.next_in;
    return stream_.avail_in > 0;
  }

  void inflate_some() {
    const int status = inflate(&stream_, Z_NO_FLUSH);
    inside_member_ = status != Z_STREAM_END;
    output_pending_ = inside_member_ && stream_.avail_out == 0;
    if (status == Z_STREAM_END) {
      inflateReset(&stream_);
    } else if (status != Z_OK && status != Z_BUF_ERROR) {
      damage_ = stream_.msg != nullptr ? stream_.msg : zError(status);
    }
  }

  std::unique_ptr<ByteSource> packed_;
  std::vector<char> input_ = std::vector<char>(std::size_t{1} << 16);
  z_stream stream_{};
  bool inside_member_ = true;
  bool output_pending_ = false;
  std::string damage_;
};

}  // namespace

std::unique_ptr<ByteSource> gunzip(std::unique_ptr<ByteSource> packed) {
  return std::make_unique<GzipSource>(std::move(packed));
}

}  // namespace durcast::detail
