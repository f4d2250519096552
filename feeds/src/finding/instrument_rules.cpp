// Which columns say what was traded, where, and under which id.

#include <algorithm>

#include "finding/rules.hpp"

namespace durcast::detail {
namespace {

/// Several columns may name the instrument. The one with the most distinct values is the safest.
bool has_most_distinct_values(const Evidence& table, const Column& column) {
  const auto variety = [](const Column& one) {
    return std::tuple(one.words.size(), one.is_text(), ~one.index);
  };
  return !table.any_other(column, [&](const Column& other) {
    const bool is_rival =
        column.rank(Role::symbol) == NameRank::none
            ? other.plain.empty() && other.like_tickers
            : other.rank(Role::symbol) == column.rank(Role::symbol) && other.plain.size() > 1;
    return is_rival && variety(other) > variety(column);
  });
}

/// Whether the column has few distinct values, which are neither sides nor row types.
bool could_name_instruments(const Evidence& table, const Column& column) {
  constexpr std::size_t shortest_number = 3;
  return (column.is_text() ||
          (column.whole && !column.another_number && column.first.size() >= shortest_number)) &&
         column.varies() && column.words.size() * 2 <= table.rows() && !side_codes_in(column) &&
         !column.has_type(RowType::trade) && !column.has_type(RowType::bid);
}

/// Whether `leaps(pooled, own)` holds. `pooled` is the usual price move between consecutive rows,
/// and `own` describes the moves between rows that have the same value in `column`.
template <class Leaps>
bool has_own_price_levels(const Evidence& table, const Column& column, const Leaps& leaps) {
  if (!could_name_instruments(table, column)) return false;
  const Series apart(table.rows(), &column);
  const auto leap = [&](const Column& prices) {
    const Movement& pooled = table.moves(prices);
    return &prices != &column && !are_near(prices, column) && std::isfinite(pooled.usual_move) &&
           apart.movement(prices).steps.changes() > 0 &&
           leaps(pooled.usual_move, apart.movement(prices));
  };
  for (const Role role : {Role::price, Role::bid}) {
    const Column* const named =
        table.has(role) ? &table.of(role) : table.find([role](const Column& other) {
          return other.rank(role) != NameRank::none && other.numeric;
        });
    if (named != nullptr) return leap(*named);
  }
  const bool any_like_prices = table.find([&](const Column& other) {
    return other.varies() && could_be_price(table, other);
  }) != nullptr;
  return column.is_text() && table.any_other(column, [&](const Column& other) {
    return (any_like_prices ? could_be_price(table, other) : other.is_unnamed() && other.numeric) &&
           leap(other);
  });
}

bool has_far_levels(const Evidence& table, const Column& column) {
  // No spread is this wide, and no venue is this far from another.
  constexpr double least_leap = 0.02;
  constexpr double times_own_move = 10;
  return has_own_price_levels(table, column, [](double pooled, const Movement& own) {
    return pooled > least_leap && pooled > times_own_move * own.usual_move;
  });
}

bool has_near_levels(const Evidence& table, const Column& column) {
  // Bid-ask bounce also makes prices jump, but only by a few ticks or a small share of the price.
  constexpr double widest_spread = 0.001;
  constexpr double most_ticks = 8;
  constexpr double times_own_move = 4;
  return column.is_text() &&
         has_own_price_levels(table, column, [&](double pooled, const Movement& own) {
           return pooled > times_own_move * own.usual_move &&
                  pooled > most_ticks * own.least_move &&
                  (pooled > widest_spread || column.like_tickers);
         });
}

bool alternates(const Evidence& table, const Column& column) {
  return table.moves(column).word_steps.falls > 0;
}

constexpr std::string_view terms_of_contract =
    "expiry expirydate expiration expirationdate strike strikeprice";

/// Trades share an id only where each party has a row, or where one is sent again.
bool has_an_id_for_each_trade(const Evidence& table, const Column& column) {
  constexpr double least_new_ids = 1.0 / 3;
  const Movement& moves = table.moves(column);
  const bool rises =
      moves.steps.all() > 0 && is_share(moves.steps.rises, moves.steps.all(), least_new_ids);
  const Steps& words = moves.word_steps;
  return words.all() < least_rows || rises ||
         is_share(words.rises, words.all(), column.plain == "id" ? most_rows : least_new_ids);
}

constexpr Rule instrument_table[] = {
    {Role::symbol, lesser_name, veto, "its name is one letter, and its values are numbers or sides",
     [](const Evidence&, const Column& c) {
       return c.plain.size() == 1 && (!c.is_text() || side_of_word(c.first));
     }},
    {Role::symbol, unnamed_column, 30, "its words are like tickers",
     [](const Evidence&, const Column& c) { return c.plain.empty() && c.like_tickers; }},
    {Role::symbol, unnamed_column, 20, "each of its values has a level of prices to itself",
     has_far_levels},
    {Role::symbol, unnamed_column, doubt, "prices leap between its values", has_near_levels},
    {Role::symbol, any_column, doubt, "its contracts trade side by side",
     [](const Evidence& t, const Column& c) {
       return c.is_called(terms_of_contract) && alternates(t, c);
     }},
    {Role::symbol, candidate, 10, "",
     [](const Evidence& t, const Column& c) {
       return (c.plain.empty() ? c.like_tickers : c.rank(Role::symbol) != NameRank::none) &&
              has_most_distinct_values(t, c);
     }},

    {Role::contract, candidate, veto, "it changes more often than a contract is rolled",
     [](const Evidence& t, const Column& c) {
       const Steps& steps = t.moves(c).word_steps;
       return alternates(t, c) ||
              (steps.rises > 1 && !is_share(steps.repeats, steps.all(), most_rows));
     }},
    {Role::contract, candidate, 10, "", is_first_of_its_rank<Role::contract>},
    {Role::suffix, any_column, 50, "its contracts trade side by side",
     [](const Evidence& t, const Column& c) {
       return c.rank(Role::contract) != NameRank::none && !c.is_called(terms_of_contract) &&
              alternates(t, c);
     }},
    {Role::suffix, any_column, doubt, "its contracts trade side by side",
     [](const Evidence& t, const Column& c) {
       return c.is_called(terms_of_contract) && alternates(t, c);
     }},
    {Role::suffix, candidate, veto, "there is no symbol, or `columns` has spoken of contracts",
     [](const Evidence& t, const Column& c) {
       return !t.has(Role::symbol) ||
              (t.is_chosen(Role::contract) && c.rank(Role::suffix) == NameRank::none);
     }},

    {Role::venue, candidate, veto, "beside the best bid of all venues, it says only where that was",
     [](const Evidence& t, const Column&) {
       return t.has(Role::bid) && !t.is_chosen(Role::bid) &&
              t.of(Role::bid).rank(Role::bid) == NameRank::preferred;
     }},

    {Role::id, any_column, 400, "the vendor's ids count up",
     [](const Evidence& t, const Column& c) { return c.is_called(t.vendor.id_name); }},
    {Role::id, candidate, veto, "many rows share its values, or none is a trade",
     [](const Evidence& t, const Column& c) {
       return !c.is_called(t.vendor.id_name) &&
              !(t.roles.holds_trades() && has_an_id_for_each_trade(t, c));
     }},
    {Role::id, candidate, 20, "", [](const Evidence&, const Column& c) { return c.plain != "id"; }},
    {Role::id, candidate, 10, "", is_first_of_its_rank<Role::id>}};

}  // namespace

std::span<const Rule> instrument_rules() { return instrument_table; }

}  // namespace durcast::detail
