#pragma once

#include <functional>
#include <string>

#include "text/decimal.hpp"
#include "text/word.hpp"

namespace durcast::detail {

/// Shows texts from a file's later rows to `visit`, until that returns true or so many rows have
/// passed. Empty for an input that cannot be looked ahead in.
using LookAhead =
    std::function<void(std::uint64_t rows, const std::function<bool(std::string_view)>& visit)>;

/// Writes a number with a point and no separators. False unless the groups are as people write
/// them: the last of three digits, and those before of three or, as in India, two.
bool write_plain_number(std::string_view text, char mark, std::string& plain);
/// The decimal mark that a number must have, or 0 if it reads with both or with neither.
char decimal_mark_shown_by(std::string_view text);

/// Reads one table's numbers, with a decimal point or comma and any separator of thousands. The
/// first number that shows which mark it is decides for the whole table.
class NumberReader {
 public:
  /// `decimal` is "point", "comma" or empty.
  NumberReader(std::string_view decimal, char delimiter, LookAhead look_ahead);

  /// The text is a RowReader's field, which has bytes after it. Throws AmbiguousInput, and
  /// std::invalid_argument for a number with the other mark.
  [[gnu::always_inline]] DecimalFault read(std::string_view text, Int128& billionths) {
    if (mark_ == '.') [[likely]] {
      if (text.size() >= 2 && text.size() <= 8) {
        billionths = short_decimal_billionths(text.data(), text.size());
        if (billionths >= 0) return DecimalFault::none;
      }
      const DecimalFault fault = parse_decimal(text, billionths);
      if (fault != DecimalFault::not_a_number) [[likely]] {
        return fault;
      }
    }
    return read_slow(text, billionths);
  }

  [[nodiscard]] bool has_decimal_point() const { return mark_ == '.'; }

 private:
  DecimalFault read_slow(std::string_view text, Int128& billionths);
  void detect_mark(std::string_view text);

  /// Zero until it is known.
  char mark_;
  char delimiter_;
  LookAhead look_ahead_;
  std::string plain_;
};

}  // namespace durcast::detail
