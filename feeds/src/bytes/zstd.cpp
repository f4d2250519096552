#include <stdexcept>
#include <vector>

#include <zstd.h>

#include "bytes/byte_source.hpp"

namespace durcast::detail {
namespace {

class ZstdSource final : public ByteSource {
 public:
  explicit ZstdSource(std::unique_ptr<ByteSource> packed) : packed_(std::move(packed)) {
    // As `zstd --long=31` needs. Memory is taken only as far as a frame fills its window.
    ZSTD_DCtx_setParameter(stream_.get(), ZSTD_d_windowLogMax, 31);
  }

  std::size_t read(std::span<char> buffer) override {
    ZSTD_outBuffer out{buffer.data(), buffer.size(), 0};
    while (out.pos == 0) {
      if (in_.pos == in_.size && !output_pending_) {
        in_ = {input_.data(), packed_->read(input_), 0};
        if (in_.size == 0 && inside_frame_) throw std::runtime_error("the zstd data is truncated");
        if (in_.size == 0) break;
      }
      const std::size_t status = ZSTD_decompressStream(stream_.get(), &out, &in_);
      if (ZSTD_isError(status) != 0) {
        throw std::runtime_error(std::string("the zstd data is damaged: ") +
                                 ZSTD_getErrorName(status));
      }
      inside_frame_ = status != 0;
      output_pending_ = inside_frame_ && out.pos == out.size;
    }
    return out.pos;
  }

 private:
  std::unique_ptr<ByteSource> packed_;
  std::unique_ptr<ZSTD_DStream, decltype(&ZSTD_freeDStream)> stream_{ZSTD_createDStream(),
                                                                     ZSTD_freeDStream};
  std::vector<char> input_ = std::vector<char>(std::size_t{1} << 16);
  ZSTD_inBuffer in_{};
  bool inside_frame_ = true;
  bool output_pending_ = false;
};

}  // namespace

std::unique_ptr<ByteSource> unzstd(std::unique_ptr<ByteSource> packed) {
  return std::make_unique<ZstdSource>(std::move(packed));
}

}  // namespace durcast::detail
