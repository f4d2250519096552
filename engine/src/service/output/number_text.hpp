#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <limits>
#include <vector>

// Prints doubles with eight significant digits and no trailing zeros, many at once across vector
// lanes.

namespace durcast::detail {

inline constexpr std::size_t max_number_length = 32;

/// One number's text. Bytes past its length mean nothing.
struct alignas(16) NumberText {
  /// Returns its end. It may use all of `max_number_length`.
  char* write(char* out) const {
    const std::size_t count = length;
    std::memcpy(out, bytes.data(), bytes.size());
    return out + count;
  }

  std::array<char, 16> bytes;
  /// 0 for an absent value.
  std::size_t length;
};

class NumberTexts {
 public:
  /// Stands for a value that a record does not have.
  static constexpr double absent = std::numeric_limits<double>::quiet_NaN();

  /// The last vector may reach past the count, hence the spare places.
  explicit NumberTexts(std::size_t capacity) : values_(capacity + 8), texts_(capacity + 8) {}

  /// Where the numbers go.
  double* values() { return values_.data(); }
  /// Prints the first so many of them.
  const NumberText* print(std::size_t count);

 private:
  std::vector<double> values_;
  std::vector<NumberText> texts_;
};

}  // namespace durcast::detail
