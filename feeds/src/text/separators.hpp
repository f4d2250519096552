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

  /// The place before the text, which is −1, and those of its delimiters and line feeds; and those
  /// of the line feeds alone. Each list is written in runs, which pass its end.
  std::array<std::uint16_t, most_bytes + 64> field_ends;
  std::array<std::uint16_t, most_bytes + 64> line_ends;
  std::size_t fields = 0;
  std::size_t lines = 0;
};

}  // namespace durcast::detail
