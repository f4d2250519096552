#pragma once

#include <optional>
#include <string>

#include <feeds/columns.hpp>

#include "text/decimal.hpp"

namespace durcast::detail {

/// So many bytes can be read after a cell's text, so that it can be parsed a word at a time.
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

  /// A number or a text with a decimal point, times 10 to the power of `shift`, as `parse_decimal`
  /// gives it. A float stands for the shortest decimal that gives it.
  DecimalFault billionths(Int128& out, int shift = 0) const;
  /// Empty unless it is a whole number of up to 28 digits.
  [[nodiscard]] std::optional<Int128> whole_number() const;
  /// A number as a double, or NaN.
  [[nodiscard]] double rough_number() const;
  /// How a message shows it, and the name that it has as a symbol or a code.
  [[nodiscard]] std::string label() const;
  /// The same, with no copy of a text.
  std::string_view label(std::string& room) const {
    if (is_text()) return text;
    return room = label();
  }
};

Cell cell_at(const ColumnSpec& spec, const ColumnValues& values, std::size_t row);

}  // namespace durcast::detail
