#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>

namespace durcast::detail {

static_assert(std::endian::native == std::endian::little, "values are loaded as they are stored");

struct OutOfBytes : std::runtime_error {
  OutOfBytes() : std::runtime_error("it is damaged: its data ends too soon") {}
};

[[noreturn]] inline void fail_damaged(std::string_view cause) {
  throw std::runtime_error("it is damaged: " + std::string(cause));
}

template <class T>
T load(const char* at) {
  T value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

/// Takes values off the front of some bytes, and throws OutOfBytes where they end.
class ByteCursor {
 public:
  explicit ByteCursor(std::string_view bytes = {}) : rest_(bytes) {}

  std::string_view take(std::uint64_t count) {
    if (count > rest_.size()) throw OutOfBytes();
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }
  template <class T>
  T fixed() {
    return load<T>(&take(sizeof(T)).front());
  }
  /// Takes a byte string prefixed by its 32-bit length.
  std::string_view take_counted() { return take(fixed<std::uint32_t>()); }

  /// An unsigned LEB128 integer: seven bits per byte, lowest first.
  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = fixed<std::uint8_t>();
      value |= std::uint64_t{byte & 0x7FU} << shift;
      if (byte < 0x80) return value;
    }
    fail_damaged("a number has more than 64 bits");
  }
  /// A zigzag-encoded varint, which has its sign in the lowest bit.
  std::int64_t zigzag() {
    const std::uint64_t value = varint();
    return static_cast<std::int64_t>((value >> 1) ^ (0 - (value & 1)));
  }

  [[nodiscard]] std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
};

}  // namespace durcast::detail
