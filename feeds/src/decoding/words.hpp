#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>

#include "cells/cell.hpp"

// What the words in a table mean.
namespace durcast::detail {

/// Whether `word` is in the space-separated `list`.
bool is_among(std::string_view word, std::string_view list);
/// Whether any word of the space-separated `list` occurs in `text`.
bool contains_any(std::string_view text, std::string_view list);

/// In lower case, and without spaces, punctuation or a unit in brackets.
std::string plain_name(std::string_view name);

/// One table's meanings for side codes that vary between tables. The codes are in lower case.
using SideCodes = std::vector<std::pair<std::string, Side>>;
/// Empty if the word is not a side, or is an ambiguous code that `codes` does not define.
std::optional<Side> side_of_word(std::string_view text, const SideCodes& codes = {});
std::optional<bool> truth_of_word(std::string_view text);
constexpr Side opposite(Side side) {
  return side == Side::buy ? Side::sell : side == Side::sell ? Side::buy : side;
}

/// What a type column says that a row is.
enum class RowType : std::uint8_t {
  unknown,
  trade,
  quote,
  bid,
  ask,
  correction,
  book_level,
  liquidation,
  /// Such as a settlement price. Not a trade, if other rows are marked as trades.
  statistic
};
RowType type_of_word(std::string_view text);

}  // namespace durcast::detail
