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
    // These two can make a column a candidate for the role.
    any_column,
    /// One whose name suggests no role, where the evidence allows guessing.
    unnamed_column,
    // These two only weigh a candidate.
    candidate,
    /// One that has values, and a weak name or a hint for the role.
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

/// Among names of one rank that say the same, the first column is the likeliest.
template <Role role>
bool is_first_of_its_rank(const Evidence& table, const Column& column) {
  return !table.any_other(column, [&](const Column& other) {
    return other.index < column.index && other.rank(role) == column.rank(role);
  });
}

// The tests that checks share with the rules.

/// Its name and its values allow it to be taken for a price, a bid or an ask.
bool could_be_price(const Evidence& table, const Column& column);
bool are_near(const Column& left, const Column& right);
bool is_never_above(const Column& low, const Column& high);
/// Its numbers are always halfway between the bid and the ask.
bool is_mid(const Evidence& table, const Column& column);

/// What the words mean that do not say so themselves, if a column of sides could have them all.
/// They are taken as an order's side: a bid buys, and 1 buys.
std::optional<SideCodes> side_codes_in(const Column& column);
/// Whose side a column names, by the prices: a taker who buys pays more than the trade before.
enum class Party : std::uint8_t { unclear, taker, maker };
Party party_shown(const Evidence& table, const Column& column);
/// It has codes such as 0 and 1, and nothing shows which is a purchase by the taker.
bool has_unclear_sides(const Evidence& table, const Column& column);

/// Of the rows with a price that pass `test(before, row)`, whether at least so many repeat their
/// symbol's last price, and hardly any do not.
bool repeat_last_price(const Evidence& table, std::size_t least,
                       const std::function<bool(std::size_t, std::size_t)>& test);

}  // namespace durcast::detail
