// Which compression some bytes have, and how far they may grow.

#include <algorithm>
#include <stdexcept>

#include <fmt/format.h>

#include "bytes/byte_source.hpp"

namespace durcast::detail {
namespace {

using Unpacker = std::unique_ptr<ByteSource> (*)(std::unique_ptr<ByteSource>);

Unpacker unpacker_for(std::string_view magic) {
  if (magic.starts_with("\x1f\x8b")) return gunzip;
  if (magic.size() < 4) return nullptr;
  // Parallel packers start with a frame that is to be skipped, of which there are sixteen kinds.
  const bool skippable = (magic[0] & 0xF0) == 0x50 && magic.substr(1).starts_with("\x2a\x4d\x18");
  if (skippable || magic.starts_with("\x28\xb5\x2f\xfd")) return unzstd;
  if (magic.starts_with("\xfd\x37zX")) return unxz;
  if (magic.starts_with("BZh") && magic[3] >= '1' && magic[3] <= '9') return bunzip2;
  return nullptr;
}

class CountedSource final : public ByteSource {
 public:
  CountedSource(std::unique_ptr<ByteSource> source, std::uint64_t& count)
      : source_(std::move(source)), count_(count) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = source_->read(buffer);
    count_ += count;
    return count;
  }

 private:
  std::unique_ptr<ByteSource> source_;
  std::uint64_t& count_;
};

class GrowthLimit final : public ByteSource {
 public:
  GrowthLimit(std::unique_ptr<ByteSource> packed, Unpacker unpacker)
      : source_(unpacker(std::make_unique<CountedSource>(std::move(packed), packed_))) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = source_->read(buffer);
    unpacked_ += count;
    check_growth(packed_, unpacked_);
    return count;
  }

 private:
  std::uint64_t packed_ = 0;
  std::uint64_t unpacked_ = 0;
  std::unique_ptr<ByteSource> source_;
};

}  // namespace

void check_growth(std::uint64_t packed, std::uint64_t unpacked) {
  constexpr std::uint64_t free_bytes = std::uint64_t{64} << 20;
  constexpr std::uint64_t most_times = 1000;
  if (unpacked <= free_bytes || unpacked / most_times <= packed) return;
  throw std::runtime_error(fmt::format(
      "it unpacks to more than {} times its size, which is the limit; unpack it first if that is "
      "right",
      most_times));
}

bool is_packed(std::string_view start) { return unpacker_for(start) != nullptr; }

std::unique_ptr<Bytes> unpacked(std::unique_ptr<Bytes> bytes) {
  const Unpacker unpacker = unpacker_for(bytes->held());
  if (unpacker == nullptr) return bytes;
  return std::make_unique<Bytes>(std::make_unique<GrowthLimit>(std::move(bytes), unpacker));
}

}  // namespace durcast::detail
