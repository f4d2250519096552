#pragma once

#include <optional>
#include <string>
#include <string_view>

#include <durcast/feeds/event.hpp>

#include "text/decimal.hpp"

// What the words in a table mean.
namespace durcast::detail {

/// Whether the word is one of a list with spaces between.
bool is_among(std::string_view word, std::string_view list);
/// Whether any word of such a list is a part of the text.
bool contains_any(std::string_view text, std::string_view list);

/// In lower case, and without spaces, punctuation or a unit in brackets.
std::string plain_name(std::string_view name);

bool is_missing_word(std::string_view text);
inline bool is_missing(std::string_view text) {
  return text.empty() || (!is_digit(text.front()) && is_missing_word(text));
}

/// Empty for a word that is no side, or that tables use in more than one way.
std::optional<Side> side_of_word(std::string_view text);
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
