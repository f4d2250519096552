#pragma once

// Every function here reads from a PageBuffer, and counts on its padding.

#include <algorithm>
#include <span>

#include "parquet/footer.hpp"
#include "parquet/page_buffer.hpp"

namespace durcast::detail::parquet {

/// Reads Parquet's RLE encoding: runs of one number, mixed with runs of numbers packed in bits.
class RunDecoder {
 public:
  RunDecoder() = default;
  RunDecoder(std::string_view bytes, unsigned width) : bytes_(bytes), width_(width) {
    if (width > 32) fail_damaged("its indices are wider than 32 bits");
  }

  /// Fills `out` with what `value_of` makes of the next numbers.
  template <class T, class ValueOf>
  void read(std::span<T> out, const ValueOf& value_of) {
    while (!out.empty()) {
      while (left_ == 0) next_run();
      const std::span<T> part = out.first(std::min<std::uint64_t>(left_, out.size()));
      if (packed_ == nullptr) {
        std::ranges::fill(part, value_of(repeated_));
      } else {
        unpack(part, value_of);
      }
      left_ -= part.size();
      out = out.subspan(part.size());
    }
  }

  /// Moves past the next `count` numbers if they are one run of `number`.
  bool skip_run_of(std::uint32_t number, std::size_t count) {
    while (left_ == 0) next_run();
    if (packed_ != nullptr || repeated_ != number || left_ < count) return false;
    left_ -= count;
    return true;
  }

 private:
  template <class T, class ValueOf>
  void unpack(std::span<T> out, const ValueOf& value_of) {
    // Local copies stay in registers, whereas a store to `out` might alias the members.
    const char* const packed = packed_;
    const std::uint64_t width = width_;
    const std::uint64_t mask = (std::uint64_t{1} << width) - 1;
    std::uint64_t bit = bit_;
    const auto next_bits = [&] { return load<std::uint64_t>(packed + bit / 8) >> (bit % 8); };
    std::size_t done = 0;
    // One load has at least 57 bits, which are four of the usual indices.
    for (const std::size_t end = 4 * width <= 57 ? out.size() / 4 * 4 : 0; done < end; done += 4) {
      std::uint64_t bits = next_bits();
#pragma GCC unroll 4
      for (std::size_t i = 0; i < 4; ++i, bits >>= width) out[done + i] = value_of(bits & mask);
      bit += 4 * width;
    }
    for (; done < out.size(); ++done, bit += width) out[done] = value_of(next_bits() & mask);
    bit_ = bit;
  }

  void next_run() {
    const std::uint64_t head = bytes_.varint();
    left_ = std::min<std::uint64_t>(head >> 1, UINT32_MAX);
    if ((head & 1) == 0) {
      packed_ = nullptr;
      repeated_ = 0;
      for (unsigned bit = 0; bit < width_; bit += 8)
        repeated_ |= std::uint32_t{bytes_.fixed<std::uint8_t>()} << bit;
      return;
    }
    // A bit-packed run's header counts groups of eight. Some writers truncate the last group.
    const std::string_view bits = bytes_.take(std::min(left_ * width_, bytes_.rest().size()));
    left_ = width_ == 0 ? left_ * 8 : bits.size() * 8 / width_;
    packed_ = bits.data();
    bit_ = 0;
  }

  ByteCursor bytes_;
  unsigned width_ = 0;
  /// The numbers left in this run.
  std::uint64_t left_ = 0;
  std::uint32_t repeated_ = 0;
  /// Null in a run of one number.
  const char* packed_ = nullptr;
  std::uint64_t bit_ = 0;
};

/// The bytes of one value in the PLAIN encoding, with a byte to a boolean; 0 for a byte array.
std::size_t plain_width(const Storage& storage);

/// The values of a page that has no dictionary, in the PLAIN encoding with a byte to a boolean.
/// `count` includes any nulls. The result may be in `buffer`.
std::string_view as_plain(Encoding encoding, std::string_view values, std::uint64_t count,
                          const Storage& storage, PageBuffer& buffer);

}  // namespace durcast::detail::parquet
