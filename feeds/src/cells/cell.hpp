#pragma once

#include <optional>
#include <string>

#include <feeds/columns.hpp>

#include "text/decimal.hpp"

namespace durcast::detail {

/// This many readable bytes follow a cell's text, so that it can be parsed eight bytes at a time.
inline constexpr std::size_t text_padding = 8;
inline std::vector<char> padded(std::string_view text) {
  std::vector<char> copy(text.size() + text_padding);
  text.copy(copy.data(), text.size());
  return copy;
}

/// Such as NA, null or a dash, in any case.
bool is_missing_word(std::string_view text);

/// One value of a row, with the type that its source gave it. Delimited text and JSON give only
/// texts. A null or a NaN is an empty text.
struct Cell {
  /// By default the row has no such field, as when a JSON record lacks a key.
  ColumnType type = ColumnType::unreadable;
  /// These are as in a ColumnSpec and its ColumnValues.
  int scale = 0;
  std::string_view text;
  double real = 0;
  Int128 count = 0;

  static Cell of_text(std::string_view text) { return {.type = ColumnType::text, .text = text}; }
  static Cell of_real(double real, ColumnType type = ColumnType::float64);

  [[nodiscard]] bool is_absent() const { return type == ColumnType::unreadable; }
  [[nodiscard]] bool is_text() const { return type == ColumnType::text; }
  [[nodiscard]] bool is_float() const {
    return type == ColumnType::float32 || type == ColumnType::float64;
  }
  [[nodiscard]] bool is_number() const { return type == ColumnType::decimal || is_float(); }
  /// Absent, empty, or a word for a missing value.
  [[nodiscard]] bool is_blank() const {
    return is_absent() ||
           (is_text() && (text.empty() || (!is_digit(text.front()) && is_missing_word(text))));
  }

  /// Converts a number, or a text with a decimal point, to billionths as `parse_decimal` does,
  /// scaled by 10^shift. A float stands for the shortest decimal that round-trips to it.
  DecimalFault billionths(Int128& out, int shift = 0) const;
  /// Empty unless it is a whole number of up to 28 digits.
  [[nodiscard]] std::optional<Int128> whole_number() const;
  /// A number as a double, or NaN.
  [[nodiscard]] double rough_number() const;
  /// The cell as text, for messages and for use as a symbol or a code.
  [[nodiscard]] std::string label() const;
  /// Like `label()`, but a text cell is not copied. Other cells are formatted into `room`.
  std::string_view label(std::string& room) const {
    if (is_text()) return text;
    return room = label();
  }
};

Cell cell_at(const ColumnSpec& spec, const ColumnValues& values, std::size_t row);

}  // namespace durcast::detail
