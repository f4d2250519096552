#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

inline std::string_view trim(std::string_view text) {
  while (!text.empty() && (text.front() == ' ' || text.front() == '\t')) text.remove_prefix(1);
  while (!text.empty() && (text.back() == ' ' || text.back() == '\t')) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text);
std::string upper_case(std::string_view text);
/// CRC-32. To continue a checksum, pass that of the preceding bytes as `before`.
std::uint32_t checksum(std::string_view bytes, std::uint32_t before = 0);
std::string to_hex(std::string_view bytes);
/// Nothing if the text is not pairs of hexadecimal digits.
std::optional<std::string> from_hex(std::string_view text);
/// The trimmed parts between separators.
std::vector<std::string_view> split(std::string_view text, char separator);
/// True for well-formed UTF-8 without control characters.
bool is_printable_utf8(std::string_view text);
/// Input text made fit for a message: quoted, shortened, with odd bytes escaped.
std::string in_quotes(std::string_view text);
/// Decodes the percent escapes in a component of a URL's query.
std::string percent_decoded(std::string_view text);
/// One CSV field, for a program to read.
std::string quoted_if_needed(std::string_view text);
/// One CSV field that a spreadsheet will not take for a formula.
std::string csv_field(std::string_view text);

inline constexpr std::size_t max_decimal_length = 42;
/// Writes a count of billionths as the shortest exact decimal, and returns its end. It may use all
/// of `max_decimal_length`.
char* write_decimal(char* out, Int128 billionths);

constexpr bool has_fraction(Time time) { return time.time_since_epoch().count() % billion != 0; }

/// Writes instants as ISO 8601 in UTC, with 0, 3, 6 or 9 decimals.
class StampWriter {
 public:
  static constexpr std::size_t max_length = 30;
  /// May write up to `max_length` bytes. With `with_fraction`, a whole second ends in ".000".
  char* write(char* out, Time time, bool with_fraction = false);

 private:
  Time day_;
  Time day_end_;
  std::array<char, 11> day_text_{};
};

}  // namespace durcast::detail
