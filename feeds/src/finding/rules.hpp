#pragma once

// A column's score for a role is that of its name, plus the weight of each rule that holds for it.
// Only a column with a positive score can have the role.

#include <span>

#include "finding/evidence.hpp"

namespace durcast::detail {

using Column = ColumnProfile;

/// A name scores this much for each rank, from 100 for a hint to 400 for a preferred name. So a
/// weight under 100 orders the columns of one rank, and values alone count for less than any name.
inline constexpr int points_for_a_rank = 100;
/// Readings whose scores differ by less than this are too close to choose between.
inline constexpr int close_margin = 5;
/// The weight of a rule that raises a doubt which only the user can settle.
inline constexpr int doubt = 2;
inline constexpr int veto = -10'000;

struct Rule {
  enum class On : std::uint8_t {
    // Rules on `any_column` or `unnamed_column` can make a column a candidate for the role.
    any_column,
    /// A column whose name suggests no role, if `Evidence::may_guess` holds.
    unnamed_column,
    // Rules on `candidate` or `lesser_name` only adjust the score of an existing candidate.
    candidate,
    /// A candidate that has values, and whose name is only weak or a hint for the role.
    lesser_name
  };

  Role role;
  On on;
  int weight;
  /// What `inspect` shows.
  std::string_view reason;
  bool (*holds)(const Evidence& table, const Column& column);
};

using enum Rule::On;

std::span<const Rule> instrument_rules();
std::span<const Rule> time_rules();
std::span<const Rule> price_rules();
std::span<const Rule> side_rules();
std::span<const Rule> size_rules();

/// A tie-breaker: among columns whose names rank equally for the role, prefer the first.
template <Role role>
bool is_first_of_its_rank(const Evidence& table, const Column& column) {
  return !table.any_other(column, [&](const Column& other) {
    return other.index < column.index && other.rank(role) == column.rank(role);
  });
}

// The tests that checks share with the rules.

/// Whether the column's name and values allow it to be a price, a bid or an ask.
bool could_be_price(const Evidence& table, const Column& column);
bool are_near(const Column& left, const Column& right);
bool is_never_above(const Column& low, const Column& high);
/// Whether the column's numbers are always halfway between the bid and the ask.
bool is_mid(const Evidence& table, const Column& column);

/// The meanings of a column's ambiguous side codes; empty if its values cannot all be sides. Codes
/// are taken as an order's side, so "bid" and 1 are buys.
std::optional<SideCodes> side_codes_in(const Column& column);
/// Whose side a column gives, judged from prices: a taker's buy tends to raise the trade price.
enum class Party : std::uint8_t { unclear, taker, maker };
Party party_shown(const Evidence& table, const Column& column);
/// Whether the column has codes such as 0 and 1, and nothing shows which means a taker's buy.
bool has_unclear_sides(const Evidence& table, const Column& column);

/// Whether at least `least` priced rows pass `test(before, row)`, and nine in ten of them repeat
/// their symbol's previous price.
bool repeat_last_price(const Evidence& table, std::size_t least,
                       const std::function<bool(std::size_t, std::size_t)>& test);

}  // namespace durcast::detail
