#include "decoding/number_reader.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

/// The length of the separator of thousands that the text starts with, or 0.
std::size_t separator_length(std::string_view text, char mark) {
  static constexpr std::string_view others[] = {" ",      "'",      "\u00a0", "\u202f",
                                                "\u2009", "\u2019", "\xa0"};
  if (text.starts_with(mark == '.' ? ',' : '.')) return 1;
  const auto* const found =
      std::ranges::find_if(others, [&](std::string_view other) { return text.starts_with(other); });
  return found == std::end(others) ? 0 : found->size();
}

}  // namespace

bool write_plain_number(std::string_view text, char mark, std::string& plain) {
  plain.clear();
  const auto take_digits = [&] {
    const std::size_t count = std::min(text.find_first_not_of("0123456789"), text.size());
    plain += text.substr(0, count);
    text.remove_prefix(count);
    return count;
  };
  if (text.starts_with('-') || text.starts_with('+')) {
    plain += text.front();
    text.remove_prefix(1);
  }
  const bool leads_with_zero = text.starts_with('0');
  std::size_t group = take_digits();
  for (bool first = true; separator_length(text, mark) > 0; first = false) {
    if (leads_with_zero || group > 3 || group < (first ? 1 : 2)) return false;
    text.remove_prefix(separator_length(text, mark));
    group = take_digits();
    if (group != 3 && separator_length(text, mark) == 0) return false;
  }
  if (text.starts_with(mark)) {
    plain += '.';
    text.remove_prefix(1);
  }
  plain += text;
  return text.find_first_not_of("0123456789eE+-") == std::string_view::npos;
}

char decimal_mark_shown_by(std::string_view text) {
  std::string ignored;
  const bool with_point = write_plain_number(text, '.', ignored);
  return with_point == write_plain_number(text, ',', ignored) ? '\0' : with_point ? '.' : ',';
}

std::optional<std::int64_t> in_thirty_seconds(std::string_view text) {
  // An optional third digit gives eighths of a thirty-second by their first decimal (2 for 0.25, 3
  // for 0.375). A trailing + is a half.
  constexpr std::string_view eighths = "01235678";
  const std::size_t mark = text.find_first_of("'-", 1);
  if (mark > 3 || text.size() < mark + 3 || text.size() > mark + 4) return {};
  const std::int64_t points = whole_number(&text.front(), mark);
  const std::int64_t parts = whole_number(&text[mark + 1], 2);
  const std::size_t eighth =
      text.size() == mark + 3 ? 0 : eighths.find(text.back() == '+' ? '5' : text.back());
  if (points < 0 || parts < 0 || parts >= 32 || eighth == std::string_view::npos) return {};
  return ((points * 32 + parts) * 8 + static_cast<std::int64_t>(eighth)) * (billion / 256);
}

NumberReader::NumberReader(std::string_view decimal, char delimiter, LookAhead look_ahead)
    : mark_(decimal.empty()      ? '\0'
            : decimal == "comma" ? ','
                                 : '.'),
      delimiter_(delimiter),
      in_thirty_seconds_(decimal == "32nds"),
      look_ahead_(std::move(look_ahead)) {}

void NumberReader::detect_mark(std::string_view text) {
  mark_ = decimal_mark_shown_by(text);
  if (mark_ != 0 || !write_plain_number(text, '.', plain_)) return;
  bool commas = text.find(',') != std::string_view::npos;
  // In a comma-delimited table the mark is almost surely a point, so the look-ahead is limited. A
  // later number that contradicts the point is an error.
  constexpr std::uint64_t enough_rows = 1000;
  const std::uint64_t rows = delimiter_ == ',' && !commas ? enough_rows : UINT64_MAX;
  if (look_ahead_) {
    std::exchange(look_ahead_, nullptr)(rows, [&](std::string_view later) {
      commas |= later.find(',') != std::string_view::npos;
      return (mark_ = decimal_mark_shown_by(later)) != 0;
    });
  }
  if (mark_ != 0) return;
  // Semicolons are what spreadsheets use where the comma is the decimal mark.
  if (commas || delimiter_ == ';') {
    throw AmbiguousInput(
        fmt::format("{} could have a decimal mark or a separator of thousands, and no other number "
                    "shows which; give `decimal=point` or `decimal=comma`",
                    in_quotes(text)));
  }
  mark_ = '.';
}

DecimalFault NumberReader::read(const Cell& cell, Int128& billionths) {
  if (!cell.is_text()) return cell.billionths(billionths);
  const std::string_view text = cell.text;
  if (mark_ == '.') {
    const DecimalFault fault = parse_decimal(text, billionths);
    if (fault != DecimalFault::not_a_number) return fault;
  }
  if (std::ranges::all_of(text, is_digit)) return parse_decimal(text, billionths);
  if (in_thirty_seconds_) {
    const auto price = in_thirty_seconds(text);
    billionths = price.value_or(0);
    return price ? DecimalFault::none : DecimalFault::not_a_number;
  }
  if (mark_ == 0 && text.find_first_of(".,") != std::string_view::npos) detect_mark(text);
  if (write_plain_number(text, mark_ == 0 ? '.' : mark_, plain_))
    return parse_decimal(plain_, billionths);
  if (decimal_mark_shown_by(text) == 0) return DecimalFault::not_a_number;
  throw std::invalid_argument(
      fmt::format("{} does not have the decimal {} of the other numbers; `decimal` sets the mark",
                  in_quotes(text), mark_ == '.' ? "point" : "comma"));
}

double NumberReader::read_real(const Cell& cell) {
  const double value = cell.rough_number();
  if (!cell.is_text() || (mark_ == '.' && !std::isnan(value))) return value;
  Int128 billionths = 0;
  read(cell, billionths);  // Called to settle the decimal mark, or to throw on the wrong one.
  return write_plain_number(cell.text, mark_ == 0 ? '.' : mark_, plain_)
             ? Cell::of_text(plain_).rough_number()
             : value;
}

double NumberReader::read_covariate(const Cell& cell, std::string_view name) {
  if (cell.is_blank()) return NAN;
  const double value = read_real(cell);
  if (std::abs(value) <= FLT_MAX) return value;
  if (const std::string word = lower_case(cell.label()); word == "true" || word == "false")
    return word == "true" ? 1 : 0;
  throw std::invalid_argument(fmt::format("covariate {} is {}, which is not a number{}",
                                          in_quotes(name), in_quotes(cell.label()),
                                          std::isnan(value) ? "" : " within ±3e38"));
}

}  // namespace durcast::detail
