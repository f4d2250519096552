// Which columns hold a trade's price, the bid and the ask.

#include <algorithm>

#include "finding/rules.hpp"

namespace durcast::detail {
namespace {

/// Nine in ten moves of a price stay within this share of it.
constexpr double liquid_move = 0.05;
/// In a thin market they go further, and it takes more rows to tell that from a size.
constexpr double thin_move = 0.25;
constexpr std::size_t least_thin_rows = 30;

bool stays_within(const Evidence& table, const Column& column, double move) {
  return column.is_unnamed() && column.rank(Role::id) == NameRank::none && !column.another_number &&
         column.numeric && (column.varies() || !column.whole) && table.moves(column).wanders &&
         table.moves(column).large_move < move;
}

/// Ranks how price-like a column is. Sizes and codes are more often whole and more often constant.
int likelihood(const Column& column) { return (column.varies() ? 2 : 0) + (column.whole ? 0 : 1); }

bool is_lesser(const Column& column, Role role) { return column.rank(role) < NameRank::usual; }

/// Names of a letter or two say so little that the values must also look like a quote's.
bool could_be_quote(const Evidence& table, const Column& bid, const Column& ask) {
  constexpr std::size_t longest_abbreviation = 2;
  const bool is_sure = !is_lesser(bid, Role::bid) || !is_lesser(ask, Role::ask) ||
                       table.is_chosen(Role::bid) || table.is_chosen(Role::ask);
  return is_sure || (bid.is_blank() && ask.is_blank()) ||
         (is_never_above(bid, ask) &&
          (bid.plain.size() > longest_abbreviation ||
           (are_near(bid, ask) && table.moves(bid).large_move < liquid_move)));
}

bool has_named_ask(const Evidence& table, const Column& bid) {
  return table.has(Role::ask) || table.any_other(bid, [&](const Column& ask) {
    return ask.rank(Role::ask) != NameRank::none && could_be_quote(table, bid, ask);
  });
}

bool has_named_prices(const Evidence& table) {
  const bool chosen_quote = table.is_chosen(Role::bid) && table.has(Role::bid);
  return table.is_chosen(Role::price) || chosen_quote || table.find([&](const Column& column) {
    return column.rank(Role::price) >= NameRank::usual ||
           column.rank(Role::bid) >= NameRank::usual ||
           (column.has_numbers && column.rank(Role::price) != NameRank::none) ||
           (column.numeric && column.rank(Role::bid) != NameRank::none &&
            has_named_ask(table, column));
  }) != nullptr;
}

/// Whether a column with no role is like a price near this one, and passes the test.
template <class Test>
bool has_neighbour(const Evidence& table, const Column& column, const Test& test) {
  return table.any_other(column, [&](const Column& other) {
    return could_be_price(table, other) && are_near(column, other) && test(other);
  });
}

/// A bid is below its ask on most rows, and a trade's price may equal either.
bool is_below(const Column& low, const Column& high) {
  return is_never_above(low, high) && share_where(low, high, std::less{}) > 0.5;
}
bool is_ever_below(const Column& low, const Column& high) {
  return is_never_above(low, high) &&
         share_where(low, high, std::less{}) > share_where(low, high, std::greater{});
}

bool is_lowest_of_a_quote(const Evidence& table, const Column& column) {
  // A bid, an ask and a price. More prices than that may be a bar or the levels of a book.
  constexpr int most_neighbours = 2;
  int neighbours = 0;
  const auto is_likelier = [&](const Column& other) {
    return could_be_price(table, other) && likelihood(other) > likelihood(column) &&
           !are_near(column, other);
  };
  return could_be_price(table, column) && !has_named_prices(table) &&
         !has_neighbour(table, column,
                        [&](const Column& other) {
                          return ++neighbours > most_neighbours || is_ever_below(other, column);
                        }) &&
         has_neighbour(table, column,
                       [&](const Column& other) { return is_below(column, other); }) &&
         !table.any_other(column, is_likelier);
}

bool is_highest_of_a_quote(const Evidence& table, const Column& column) {
  return table.has(Role::bid) && !has_named_prices(table) && could_be_price(table, column) &&
         are_near(table.of(Role::bid), column) && is_below(table.of(Role::bid), column) &&
         !has_neighbour(table, column,
                        [&](const Column& other) { return is_ever_below(column, other); });
}

bool is_like_trade_prices(const Evidence& table, const Column& column) {
  return could_be_price(table, column) && !has_named_prices(table) &&
         (!table.has(Role::bid) || (table.has(Role::ask) && are_near(table.of(Role::bid), column) &&
                                    !is_mid(table, column)));
}

constexpr Rule price_table[] = {
    {Role::bid, candidate, veto, "no ask goes with it",
     [](const Evidence& t, const Column& c) {
       return c.rank(Role::bid) != NameRank::none && is_lesser(c, Role::bid) &&
              (!(c.has_numbers || c.is_blank()) || !has_named_ask(t, c));
     }},
    {Role::bid, lesser_name, 10, "", is_first_of_its_rank<Role::bid>},
    {Role::bid, unnamed_column, 40, "it is like a price, and never above the ask",
     is_lowest_of_a_quote},

    {Role::ask, candidate, veto, "no bid goes with it",
     [](const Evidence& t, const Column& c) {
       return c.rank(Role::ask) != NameRank::none && is_lesser(c, Role::ask) &&
              (!(c.has_numbers || c.is_blank()) || !t.has(Role::bid) ||
               !could_be_quote(t, t.of(Role::bid), c));
     }},
    {Role::ask, lesser_name, 10, "", is_first_of_its_rank<Role::ask>},
    {Role::ask, unnamed_column, 40, "it is like a price, and never below the bid",
     is_highest_of_a_quote},

    {Role::price, lesser_name, veto, "it has no numbers",
     [](const Evidence&, const Column& c) { return !c.has_numbers; }},
    {Role::price, lesser_name, -20, "a close may be the last day's, and a value the turnover",
     [](const Evidence&, const Column& c) { return c.is_called("close value"); }},
    // One price quoted in two currencies moves alike in both columns, so prefer the first.
    {Role::price, lesser_name, 10, "",
     [](const Evidence& t, const Column& c) {
       return c.rank(Role::price) == NameRank::hint && is_first_of_its_rank<Role::price>(t, c);
     }},
    {Role::price, unnamed_column, 30, "its numbers stay close together, as prices do",
     is_like_trade_prices},
    {Role::price, candidate, 20, "",
     [](const Evidence&, const Column& c) { return c.meanings.empty() && c.varies(); }},
    {Role::price, candidate, 10, "",
     [](const Evidence&, const Column& c) { return c.meanings.empty() && !c.whole; }}};

}  // namespace

std::span<const Rule> price_rules() { return price_table; }

bool could_be_price(const Evidence& table, const Column& column) {
  const auto is_liquid = [&](const Column& any) { return stays_within(table, any, liquid_move); };
  return is_liquid(column) ||
         (table.rows() >= least_thin_rows && stays_within(table, column, thin_move) &&
          table.find(is_liquid) == nullptr);
}

bool are_near(const Column& left, const Column& right) {
  constexpr double widest_spread = 0.1;
  return share_where(left, right, [](double a, double b) {
           return std::abs(a - b) <= widest_spread * std::abs(a);
         }) >= most_rows;
}

bool is_never_above(const Column& low, const Column& high) {
  return share_where(low, high, std::greater{}) <= 1 - nearly_all_rows;
}

bool is_mid(const Evidence& table, const Column& column) {
  constexpr double rounding = 1e-9;
  if (!table.has(Role::bid) || !table.has(Role::ask)) return false;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double sum = table.of(Role::bid).numbers[row] + table.of(Role::ask).numbers[row];
    if (!(std::abs(2 * column.numbers[row] / sum - 1) < rounding)) return false;
  }
  return true;
}

}  // namespace durcast::detail
