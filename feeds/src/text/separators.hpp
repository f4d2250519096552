#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace durcast::detail {

/// Where the fields and lines of a stretch of text end. They are found 64 bytes at a time, as in
/// simdjson (Langdale and Lemire 2019).
struct Separators {
  static constexpr std::size_t most_bytes = 8192;

  /// Looks at up to `most_bytes`, and stops at a quotation mark, which may hide separators. The 64
  /// bytes after the text must be readable.
  void find(std::string_view text, char delimiter);

  /// Parses one column of the first `rows` rows, each of `width` fields, into billionths. A field
  /// that is not 2 to 8 bytes of digits with at most one point gives −1. The output is written in
  /// whole vectors, so it needs room for up to eight extra values.
  void read_decimals(const char* text, std::size_t width, std::size_t column, std::size_t rows,
                     std::int64_t* billionths) const;

  /// `field_ends` holds −1, then the offset of each delimiter and line feed. `line_ends` holds only
  /// those of line feeds. Both are written in fixed-size runs, so they have spare room at the end.
  std::array<std::uint16_t, most_bytes + 64> field_ends;
  std::array<std::uint16_t, most_bytes + 64> line_ends;
  std::size_t fields = 0;
  std::size_t lines = 0;
};

}  // namespace durcast::detail
