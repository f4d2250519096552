// Which column holds a trade's size, or the total of the day.

#include <algorithm>

#include "finding/rules.hpp"

namespace durcast::detail {
namespace {

bool is_about(double value, double other) {
  constexpr double rounding = 1e-4;
  return std::abs(value - other) <= rounding * std::abs(other);
}

/// Whether each row's number is its price times this size.
bool is_turnover_of(const Evidence& table, const Column& money, const Column& size) {
  if (!table.has(Role::price) || !money.numeric || !size.numeric) return false;
  const std::vector<double>& prices = table.of(Role::price).numbers;
  std::size_t fitting = 0;
  std::size_t equal = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    fitting += is_about(money.numbers[row], prices[row] * size.numbers[row]) ? 1 : 0;
    equal += is_about(money.numbers[row], size.numbers[row]) ? 1 : 0;
  }
  return fitting >= least_rows && is_share(fitting, table.rows(), most_rows) && equal < fitting;
}

/// Whether the column is price times another column. A usual name for a size yields only to a name
/// of equal rank, since a contract's size may be an amount of money.
bool is_turnover(const Evidence& table, const Column& column) {
  const NameRank rank = column.rank(Role::volume);
  return table.any_other(column, [&](const Column& size) {
    return (rank < NameRank::usual || size.rank(Role::volume) == rank) &&
           is_turnover_of(table, column, size);
  });
}

/// Whether the total rises by each row's size.
bool adds_up_to(const Evidence& table, const Column& size, const Column& total) {
  // A total of several days falls at each new one.
  constexpr std::size_t rises_for_a_fall = 3;
  if (!size.numeric || !total.numeric) return false;
  const Steps& steps = table.moves(total).steps;
  if (steps.falls * rises_for_a_fall > steps.rises) return false;
  std::size_t fitting = 0;
  table.series.for_each_move(total, [&](std::size_t before, std::size_t row) {
    const double rise = total.numbers[row] - total.numbers[before];
    fitting += rise > 0 && is_about(rise, size.numbers[row]) ? 1 : 0;
  });
  return fitting >= least_rows && fitting * 2 >= steps.rises;
}

/// Where s is the size, as in Polygon's records, q is no quantity.
bool is_sequence_number(const Evidence& table, const Column& column) {
  return column.plain == "q" && column.whole && table.moves(column).steps.falls == 0 &&
         table.any_other(column,
                         [](const Column& other) { return other.plain == "s" && other.numeric; });
}

bool has_best_size_name(const Evidence& table, const Column& column) {
  const NameRank rank = column.rank(Role::volume);
  return rank != NameRank::none && !is_sequence_number(table, column) &&
         !table.any_other(column,
                          [rank](const Column& other) { return other.rank(Role::volume) > rank; });
}

/// With many symbols, a sample has too few steps of each to show that a column accumulates. It is
/// still a total if it never falls, and dwarfs a size beside it.
bool dwarfs_a_size(const Evidence& table, const Column& column) {
  constexpr double times_larger = 10;
  const Steps& steps = table.moves(column).steps;
  return steps.falls == 0 && steps.repeats >= least_rows &&
         table.any_other(column, [&](const Column& size) {
           return size.rank(Role::volume) == column.rank(Role::volume) &&
                  share_where(size, column, std::less_equal{}) == 1 &&
                  share_where(size, column, std::less{}) > 0.5 &&
                  share_where(size, column, [](double one, double all) {
                    return all > times_larger * one;
                  }) > 1 - most_rows;
         });
}

/// Whether a column stands still on the rows of quotes, and counts the trades among them.
bool counts_trades(const Evidence& table, const Column& column) {
  const Steps& steps = table.moves(column).steps;
  return table.has(Role::bid) && steps.rises >= long_rise * std::max<std::size_t>(steps.falls, 1) &&
         steps.repeats >= steps.rises;
}

bool is_total_named_as_size(const Evidence& table, const Column& column) {
  return column.rank(Role::volume) != NameRank::none &&
         (table.moves(column).accumulates || counts_trades(table, column) ||
          dwarfs_a_size(table, column));
}

/// Snapshots repeat the last price until the day's total rises.
bool shows_repeats(const Evidence& table, const Column& total, std::size_t least = 1) {
  return repeat_last_price(table, least, [&](std::size_t before, std::size_t row) {
    return total.numbers[row] == total.numbers[before];
  });
}

/// The number of repeated prices needed to take an unnamed column for a running total.
constexpr std::size_t many_repeats = 10;

bool has_size_beside(const Evidence& table, const Column& total) {
  return table.any_other(total, [&](const Column& size) {
    return adds_up_to(table, size, total) || (has_best_size_name(table, size) && !size.is_text() &&
                                              !is_total_named_as_size(table, size));
  });
}

bool is_like_sizes(const Evidence& table, const Column& column) {
  // Anything larger is an id or a stamp.
  constexpr double largest_size = 1e12;
  if (!table.has(Role::price) || column.another_number || column.rank(Role::id) != NameRank::none ||
      !column.numeric)
    return false;
  const Column& prices = table.of(Role::price);
  std::size_t unread = 0;
  for (std::size_t row = 0; row < table.rows(); ++row)
    unread += std::isnan(column.numbers[row]) && prices.word_places[row] != Column::blank ? 1 : 0;
  const auto is_its_turnover = [&](const Column& other) {
    return is_turnover_of(table, other, column);
  };
  // If the price column has a known name, an unknown name must suggest a size, or another column
  // must be its turnover.
  const bool fits_names =
      prices.rank(Role::price) == NameRank::none
          ? unread <= 1
          : unread == 0 && (contains_any(column.plain, "size qty quantit volum amount") ||
                            table.any_other(column, is_its_turnover));
  return fits_names && !table.moves(column).counts && !table.moves(column).accumulates &&
         column.count([](double size) { return size == 0; }) * 2 < table.rows() &&
         column.count([](double size) { return size > largest_size; }) == 0 &&
         !(column.varies() && could_be_price(table, column));
}

constexpr Rule size_table[] = {
    {Role::total_volume, any_column, 500, "the vendor's volume is the day's",
     [](const Evidence& t, const Column& c) { return c.is_called(t.vendor.total_name); }},
    {Role::total_volume, any_column, 250, "it adds up over the day",
     [](const Evidence& t, const Column& c) {
       return has_best_size_name(t, c) && is_total_named_as_size(t, c);
     }},
    {Role::total_volume, unnamed_column, 100, "its name speaks of a total, and it adds up",
     [](const Evidence& t, const Column& c) {
       return contains_any(c.plain, "total cum acc") && contains_any(c.plain, "vol qty quantity") &&
              !contains_any(c.plain, "bid ask offer buy sell") && t.moves(c).steps.rises > 1 &&
              t.moves(c).steps.hardly_fall();
     }},
    {Role::total_volume, unnamed_column, 60, "it adds up, and the price stands still while it does",
     [](const Evidence& t, const Column& c) {
       return (c.plain.empty() ? t.has(Role::bid)
                               : contains_any(c.plain, "vol qty quantit") && !c.another_number) &&
              t.moves(c).accumulates && shows_repeats(t, c, many_repeats);
     }},
    {Role::total_volume, candidate, veto,
     "it never rises, or each row is a trade with its own size",
     [](const Evidence& t, const Column& c) {
       return t.is_chosen(Role::volume) ||
              (t.rows() > 1 && !c.varies() && (t.sample.whole || t.sample.is_full())) ||
              (has_size_beside(t, c) && !shows_repeats(t, c));
     }},
    {Role::total_volume, candidate, 400, "rows repeat the last price until it rises",
     [](const Evidence& t, const Column& c) { return shows_repeats(t, c); }},
    // Of the day's volume and its turnover, the volume is the smaller.
    {Role::total_volume, candidate, 10, "",
     [](const Evidence& t, const Column& c) {
       return !t.any_other(c, [&](const Column& other) {
         return t.moves(other).accumulates && share_where(other, c, std::less{}) > most_rows;
       });
     }},

    {Role::volume, unnamed_column, 30, "its numbers are like sizes", is_like_sizes},
    {Role::volume, lesser_name, veto, "it has no numbers, or a hint has no price beside it",
     [](const Evidence& t, const Column& c) {
       return c.rank(Role::volume) == NameRank::weak ? !c.has_numbers
                                                     : !c.numeric || !t.has(Role::price);
     }},
    {Role::volume, candidate, veto, "a total gives the sizes, or this is one",
     [](const Evidence& t, const Column& c) {
       return t.has(Role::total_volume) ||
              (!t.is_chosen(Role::total_volume) && is_total_named_as_size(t, c));
     }},
    {Role::volume, candidate, veto, "it is the price times another column", is_turnover},
    {Role::volume, lesser_name, veto, "it numbers the messages", is_sequence_number},
    {Role::volume, candidate, veto, "it holds only zeros, beside quotes and no price",
     [](const Evidence& t, const Column& c) {
       return t.has(Role::bid) && !t.has(Role::price) && c.numeric &&
              c.count([](double size) { return std::abs(size) > 0; }) == 0;
     }},
    {Role::volume, candidate, 20, "a total rises by it",
     [](const Evidence& t, const Column& c) {
       return t.any_other(c, [&](const Column& total) { return adds_up_to(t, c, total); });
     }},
    // Codes have few values.
    {Role::volume, candidate, 10, "", [](const Evidence&, const Column& c) {
       return c.rank(Role::volume) == NameRank::none && c.words.size() > least_rows;
     }}};

}  // namespace

std::span<const Rule> size_rules() { return size_table; }

bool repeat_last_price(const Evidence& table, std::size_t least,
                       const std::function<bool(std::size_t, std::size_t)>& test) {
  if (!table.has(Role::price)) return false;
  const std::vector<double>& prices = table.of(Role::price).numbers;
  Steps steps;
  table.series.for_each_step([&](std::size_t row) { return prices[row] > 0; },
                             [&](std::size_t before, std::size_t row) {
                               if (test(before, row)) steps.add(prices[before], prices[row]);
                             });
  return steps.all() >= least && is_share(steps.repeats, steps.all(), most_rows);
}

}  // namespace durcast::detail
