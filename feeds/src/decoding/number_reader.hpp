#pragma once

#include <functional>
#include <optional>
#include <string>

#include "cells/cell.hpp"
#include "text/line_reader.hpp"
#include "text/word.hpp"

namespace durcast::detail {

/// Passes texts from a table's later rows to `visit`, until `visit` returns true or `rows` rows
/// have been seen. On a pipe, only the sampled rows are available.
using LookAhead =
    std::function<void(std::uint64_t rows, const std::function<bool(std::string_view)>& visit)>;

/// Rewrites a number with a decimal point and no thousands separators. Returns false unless the
/// grouping is conventional: three digits in the last group, and three or (as in India) two before.
bool write_plain_number(std::string_view text, char mark, std::string& plain);
/// The decimal mark that a number must have, or 0 if it reads with both or with neither.
char decimal_mark_shown_by(std::string_view text);

/// A bond's price as 110'295, which is 110 and 29½ thirty-seconds, in billionths.
std::optional<std::int64_t> in_thirty_seconds(std::string_view text);

/// Reads one table's numbers, with a decimal point or comma and any separator of thousands. The
/// first number that shows which mark it is decides for the whole table.
class NumberReader {
 public:
  /// `decimal` is the value of --decimal.
  NumberReader(std::string_view decimal, char delimiter, LookAhead look_ahead);

  /// Throws AmbiguousInput, and std::invalid_argument for a number with the other mark.
  DecimalFault read(const Cell& cell, Int128& billionths);
  /// Like `read`, but returns a double of any magnitude, or NaN if the cell is not a number.
  double read_real(const Cell& cell);
  /// NaN for a blank, and 1 or 0 for true or false. Throws std::invalid_argument for anything else
  /// that is no number.
  double read_covariate(const Cell& cell, std::string_view name);
  /// Fast path for the usual case, a short text of digits and a point. Returns billionths, or a
  /// negative number if the caller must use `read`.
  [[nodiscard, gnu::always_inline]] std::int64_t read_short(const Cell& cell) const {
    const std::string_view text = cell.text;
    return mark_ == '.' && text.size() >= 2 && text.size() <= 8
               ? short_decimal_billionths(text.data(), text.size())
               : -1;
  }

  [[nodiscard]] bool has_mark() const { return mark_ != 0; }
  [[nodiscard]] bool has_decimal_point() const { return mark_ == '.'; }

 private:
  void detect_mark(std::string_view text);

  /// The decimal mark, or zero until it is known.
  char mark_;
  char delimiter_;
  bool in_thirty_seconds_;
  LookAhead look_ahead_;
  std::string plain_;
};

}  // namespace durcast::detail
