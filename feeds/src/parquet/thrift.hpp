#pragma once

// Thrift's compact protocol, in which Parquet keeps its footer and its page headers.

#include <functional>
#include <string>

#include "parquet/format.hpp"

namespace durcast::detail::parquet {

template <class T>
void append_fixed(std::string& out, T value) {
  out.append(reinterpret_cast<const char*>(&value), sizeof value);
}

inline void append_varint(std::string& out, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) out += static_cast<char>(value | 0x80);
  out += static_cast<char>(value);
}

enum class ThriftType : std::uint8_t {
  stop,
  yes,
  no,
  i8,
  i16,
  i32,
  i64,
  real,
  binary,
  list,
  set,
  map,
  structure,
  uuid
};

/// A cursor positioned before one value, which is read by the method for its type. The first value
/// is a structure. Faults throw std::runtime_error.
class ThriftReader {
 public:
  explicit ThriftReader(std::string_view bytes) : bytes_(bytes) {}

  /// Calls `visit` with each field's id. A value that `visit` does not read is skipped.
  void fields(const std::function<void(int)>& visit);
  /// Like `fields`, for each element of a list.
  void elements(const std::function<void()>& visit);
  std::int64_t integer();
  /// An integer that must not be negative.
  std::uint64_t count();
  template <class Enum>
  Enum code() {
    return static_cast<Enum>(std::min<std::uint64_t>(count(), UINT8_MAX));
  }
  bool flag();
  std::string_view binary();

  [[nodiscard]] std::string_view rest() const { return bytes_.rest(); }

 private:
  void begin_value(bool fits);
  void visit_element(ThriftType type, const std::function<void()>& visit);
  void skip_unread();

  ByteCursor bytes_;
  /// `stop` once the value has been read.
  ThriftType type_ = ThriftType::structure;
  int depth_ = 0;
};

/// Writes one structure. Ids must rise, by at most 15 at a time.
class ThriftWriter {
 public:
  ThriftWriter& i32(int id, std::int64_t n) { return field(id, ThriftType::i32, element(n)); }
  ThriftWriter& i64(int id, std::int64_t n) { return field(id, ThriftType::i64, element(n)); }
  template <class Enum>
  ThriftWriter& code(int id, Enum value) {
    return i32(id, static_cast<int>(value));
  }
  ThriftWriter& flag(int id, bool value);
  ThriftWriter& binary(int id, std::string_view value);
  ThriftWriter& structure(int id, const ThriftWriter& value);
  /// The elements are as `bytes`, `element` or `binary_element` give them, end to end.
  ThriftWriter& list(int id, ThriftType type, std::size_t count, std::string_view elements);

  static std::string element(std::int64_t value);
  static std::string binary_element(std::string_view value);
  [[nodiscard]] std::string bytes() const { return fields_ + '\0'; }

 private:
  ThriftWriter& field(int id, ThriftType type, std::string_view value);

  std::string fields_;
  int last_id_ = 0;
};

}  // namespace durcast::detail::parquet
