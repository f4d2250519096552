#pragma once

#include <array>
#include <cstdint>
#include <cstring>

// Prints doubles with eight significant digits and no trailing zeros, many at once across vector
// lanes.

namespace durcast::detail {

inline constexpr std::size_t max_number_length = 32;

/// One number's text. Bytes past its length mean nothing.
struct alignas(16) NumberText {
  /// Returns the end of the text. May overwrite up to `max_number_length` bytes.
  char* write(char* out) const {
    const std::size_t count = length;
    std::memcpy(out, bytes.data(), bytes.size());
    return out + count;
  }

  std::array<char, 16> bytes;
  /// 0 for an absent value.
  std::size_t length;
};

/// NaN stands for a value that a record does not have. The last vector reads up to eight values
/// past the count.
void print_numbers(const double* values, std::size_t count, NumberText* texts);

/// Prints one number, as NumberText::write does.
inline char* write_number(char* out, double value) {
  const std::array<double, 9> values = {value};
  NumberText text;
  print_numbers(values.data(), 1, &text);
  return text.write(out);
}

}  // namespace durcast::detail
