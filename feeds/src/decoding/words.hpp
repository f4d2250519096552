#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/event.hpp>

#include "cells/cell.hpp"

// What the words in a table mean.
namespace durcast::detail {

/// Whether the word is one of a list with spaces between.
bool is_among(std::string_view word, std::string_view list);
/// Whether any word of such a list is a part of the text.
bool contains_any(std::string_view text, std::string_view list);

/// In lower case, and without spaces, punctuation or a unit in brackets.
std::string plain_name(std::string_view name);

/// Words that tables use for sides in more than one way, in lower case, with what one table means.
using SideCodes = std::vector<std::pair<std::string, Side>>;
/// Empty for a word that is no side, or is such a code and not among these.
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
  /// Such as a settlement price. Beside rows that are marked as trades, it is none.
  statistic
};
RowType type_of_word(std::string_view text);

}  // namespace durcast::detail
