#pragma once

// The numbers by which a Parquet file names things, from the format's parquet.thrift, and the
// limits that durcast sets.

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace durcast::detail::parquet {

inline constexpr std::string_view magic = "PAR1";
inline constexpr std::string_view encrypted_magic = "PARE";

inline constexpr std::size_t max_footer_length = std::size_t{256} << 20;
inline constexpr std::size_t max_page_header_length = std::size_t{16} << 20;
/// As it is stored, unpacked, and decoded.
inline constexpr std::size_t max_page_length = std::size_t{512} << 20;
inline constexpr std::size_t max_schema_elements = 100'000;
inline constexpr int max_nesting = 64;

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
  bit_packed = 4,
  delta_binary_packed = 5,
  delta_length_byte_array = 6,
  delta_byte_array = 7,
  rle_dictionary = 8,
  byte_stream_split = 9
};

enum class PageType : std::uint8_t { data, index, dictionary, data_v2 };

/// The fields of the union LogicalType.
enum class Logical : std::uint8_t {
  none = 0,
  string = 1,
  enumeration = 4,
  decimal = 5,
  date = 6,
  time = 7,
  timestamp = 8,
  interval = 9,
  integer = 10,
  always_null = 11,
  json = 12,
  uuid = 14,
  float16 = 15
};

}  // namespace durcast::detail::parquet
