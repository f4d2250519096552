#pragma once

// The numbers by which a Parquet file names things, from the format's parquet.thrift, and the
// limits that durcast sets.

#include "bytes/byte_cursor.hpp"

namespace durcast::detail::parquet {

inline constexpr std::size_t max_footer_length = std::size_t{256} << 20;
inline constexpr std::size_t max_page_header_length = std::size_t{16} << 20;
/// Applies to a page's stored, decompressed and decoded sizes alike.
inline constexpr std::size_t max_page_length = std::size_t{512} << 20;
inline constexpr std::size_t max_schema_elements = 100'000;
inline constexpr int max_nesting = 64;

[[noreturn]] inline void fail_unsupported(std::string_view feature) {
  throw std::runtime_error("it uses " + std::string(feature) + ", which durcast does not read");
}

[[noreturn]] inline void fail_too_long(const std::string& what, std::size_t limit) {
  throw std::runtime_error(what + " is longer than the limit of " + std::to_string(limit >> 20) +
                           " MiB");
}

enum class Physical : std::uint8_t {
  boolean,
  int32,
  int64,
  int96,
  float32,
  float64,
  byte_array,
  fixed_byte_array
};

enum class Repetition : std::uint8_t { required, optional, repeated };

enum class Codec : std::uint8_t { none, snappy, gzip, lzo, brotli, lz4_hadoop, zstd, lz4_raw };

enum class Encoding : std::uint8_t {
  plain = 0,
  plain_dictionary = 2,
  rle = 3,
  delta_binary_packed = 5,
  delta_length_byte_array = 6,
  delta_byte_array = 7,
  rle_dictionary = 8,
  byte_stream_split = 9
};

enum class PageType : std::uint8_t { data, index, dictionary, data_v2 };

/// The fields of the union LogicalType that matter to durcast.
enum class Logical : std::uint8_t {
  none = 0,
  string = 1,
  decimal = 5,
  date = 6,
  time = 7,
  timestamp = 8,
  interval = 9,
  integer = 10,
  float16 = 15
};

}  // namespace durcast::detail::parquet
