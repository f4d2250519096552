// Which column holds a trade's size, and whether it is signed or adds up over the day.

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "table/finding/column_search.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

bool is_about(double value, double other) {
  return std::abs(value - other) <= 1e-4 * std::abs(other);
}

/// Whether each row's number is the price times that in another of these columns.
bool is_turnover(const ColumnSearch& search, std::size_t column, const Columns& others) {
  if (!search.layout.has(Role::price)) return false;
  const SampleValues& values = search.values;
  const std::vector<double>& prices = values.numbers(search.layout[Role::price]);
  return std::ranges::any_of(others, [&](std::size_t size) {
    std::size_t fitting = 0;
    for (std::size_t row = 0; row < values.rows(); ++row) {
      const double product = prices[row] * values.numbers(size)[row];
      fitting += is_about(values.numbers(column)[row], product) ? 1 : 0;
    }
    return size != column && fitting >= 3 && fitting * 10 >= values.rows() * 9;
  });
}

/// Whether the total rises by each row's size.
bool adds_up_to(const SampleValues& values, std::size_t size, std::size_t total) {
  std::size_t fitting = 0;
  for (std::size_t row = 0; row < values.rows(); ++row) {
    if (values.before(row) == SampleValues::none) continue;
    const double rise = values.numbers(total)[row] - values.numbers(total)[values.before(row)];
    fitting += rise > 0 && is_about(rise, values.numbers(size)[row]) ? 1 : 0;
  }
  const Steps steps = values.steps(total);
  return fitting >= 3 && fitting * 2 >= steps.rises && steps.falls * 3 <= steps.rises;
}

/// How many rows this holds for, and of those, how many repeat the symbol's last price.
std::pair<std::size_t, std::size_t> rows_and_repeats(const ColumnSearch& search,
                                                     const std::function<bool(std::size_t)>& test) {
  const SampleValues& values = search.values;
  std::pair<std::size_t, std::size_t> found;
  if (!search.layout.has(Role::price)) return found;
  const std::vector<double>& prices = values.numbers(search.layout[Role::price]);
  for (std::size_t row = 0; row < values.rows(); ++row) {
    if (values.before(row) == SampleValues::none || !(prices[row] > 0) || !test(row)) continue;
    ++found.first;
    found.second += prices[row] == prices[values.before(row)] ? 1 : 0;
  }
  return found;
}

bool is_like_sizes(const ColumnSearch& search, std::size_t column, std::size_t most_unread) {
  const SampleValues& values = search.values;
  const std::vector<double>& sizes = values.numbers(column);
  std::size_t unread = 0;
  for (std::size_t row = 0; row < values.rows(); ++row)
    unread +=
        std::isnan(sizes[row]) && !is_missing(values.text(row, search.layout[Role::price])) ? 1 : 0;
  return values.is_numeric(column) && !values.counts_up(column) && !values.counts_down(column) &&
         !values.accumulates(column) && std::ranges::count(sizes, 0.0) * 2 < std::ssize(sizes) &&
         std::ranges::none_of(sizes, [](double size) { return size > 1e12; }) &&
         unread <= most_unread;
}

void guess_size(ColumnSearch& search) {
  const SampleValues& values = search.values;
  const TableLayout& layout = search.layout;
  // Beside names that are understood, one that is not must at least speak of a size.
  const bool names_known = search.rank_of(layout[Role::price], Role::price).has_value();
  const auto has_turnover = [&](std::size_t column) {
    return !search.unused([&](std::size_t other) { return is_turnover(search, other, {column}); })
                .empty();
  };
  Columns sizes = search.unnamed([&](std::size_t column) {
    return !names_another_number(layout.names[column]) &&
           is_like_sizes(search, column, names_known ? 0 : 1) &&
           (!names_known || contains_any(search.plain(column), "size qty quantit volum amount") ||
            has_turnover(column)) &&
           !(values.varies(column) && values.is_like_prices(column));
  });
  const Columns all = sizes;
  std::erase_if(sizes, [&](std::size_t column) { return is_turnover(search, column, all); });
  const auto narrow = [&](const ColumnSearch::Test& test) {
    if (std::ranges::any_of(sizes, test)) std::erase_if(sizes, std::not_fn(test));
  };
  narrow([&](std::size_t column) {
    return !search.unused([&](std::size_t total) { return adds_up_to(values, column, total); })
                .empty();
  });
  narrow([&](std::size_t column) { return values.words(column).size() > 3; });
  if (sizes.size() == 1) {
    search.guess(Role::volume, sizes[0], "its numbers are like sizes, and no other column's are");
  } else if (sizes.size() > 1) {
    search.warn(fmt::format(
        "columns {} and {} could both be the volume, so neither is read; choose with --columns {} "
        "or --columns {}",
        layout.label(sizes[0]), layout.label(sizes[1]), layout.choice(Role::volume, sizes[0]),
        layout.choice(Role::volume, sizes[1])));
  }
}

/// The same, of the rows in which this column stands still.
std::pair<std::size_t, std::size_t> stills_and_repeats(const ColumnSearch& search,
                                                       std::size_t column) {
  const std::vector<double>& numbers = search.values.numbers(column);
  return rows_and_repeats(
      search, [&](std::size_t row) { return numbers[row] == numbers[search.values.before(row)]; });
}

bool speaks_of_total(std::string_view name) {
  return contains_any(name, "total cum acc") && contains_any(name, "vol qty quantity") &&
         !contains_any(name, "bid ask offer buy sell");
}

/// In snapshots, a total that has no known name is a column that rises whenever the price changes.
/// Of the volume and the turnover, it is the smaller.
Columns totals_by_values(const ColumnSearch& search) {
  const SampleValues& values = search.values;
  if (!search.may_guess()) return {};
  Columns totals = search.unnamed([&](std::size_t column) {
    const std::string& name = search.plain(column);
    const bool could_be = name.empty() ? search.layout.has(Role::bid) : speaks_of_total(name);
    if (!could_be || !values.accumulates(column)) return false;
    const auto [unchanged, same_price] = stills_and_repeats(search, column);
    return unchanged >= 10 && same_price == unchanged;
  });
  std::ranges::sort(totals, {}, [&](std::size_t column) {
    return std::fmin(values.numbers(column).back(), INFINITY);
  });
  return totals;
}

/// Whether a column that never falls holds more than another that is named as a size. With many
/// symbols, a sample has too few steps of each to show more.
bool is_total_beside(const SampleValues& values, std::size_t column, const Columns& sizes) {
  const Steps steps = values.steps(column);
  return steps.falls == 0 && steps.repeats >= 3 &&
         std::ranges::any_of(sizes, [&](std::size_t size) {
           return values.share_where(size, column, std::less_equal{}) == 1 &&
                  values.share_where(size, column, std::less{}) > 0.5 &&
                  values.share_where(size, column,
                                     [](double one, double all) { return all > 10 * one; }) > 0.1;
         });
}

/// Whether a column stands still on the rows of quotes, and counts the trades among them.
bool counts_trades(const ColumnSearch& search, std::size_t column) {
  const Steps steps = search.values.steps(column);
  return search.layout.has(Role::bid) && steps.falls * 12 <= steps.rises && steps.rises >= 12 &&
         steps.repeats >= steps.rises;
}

/// Snapshots repeat the last trade until the day's total rises.
void find_total(ColumnSearch& search, const Columns& accumulating) {
  const SampleValues& values = search.values;
  TableLayout& layout = search.layout;
  Columns totals = search.named(Role::total_volume, {});
  if (totals.empty() && search.seeks(Role::total_volume)) totals = accumulating;
  if (totals.empty() || search.is_chosen(Role::volume)) return;
  const std::size_t total = totals[0];
  const auto [unchanged, same_price] = stills_and_repeats(search, total);
  // Beside each trade's own size, the total matters only if it shows that rows repeat.
  if (layout.has(Role::volume) && (unchanged == 0 || same_price * 10 < unchanged * 9)) return;
  if (values.rows() > 0 && !values.varies(total)) return;
  layout[Role::volume] = TableLayout::absent;
  search.give(Role::total_volume, total, "it adds up over the day, so a trade is where it rises");
  layout.notes.push_back(fmt::format(
      "column {} is a running total, so a row is a trade only if it rises; trades between two "
      "rows count as one",
      layout.label(total)));
}

void find_signs_and_repeats(ColumnSearch& search) {
  TableLayout& layout = search.layout;
  const std::vector<double>& sizes = search.values.numbers(layout[Role::volume]);
  const auto negative = std::ranges::count_if(sizes, [](double size) { return size < 0; });
  // A few are faults or corrections.
  layout.signed_sizes = negative >= 2 && negative * 10 >= std::ssize(sizes);
  if (layout.signed_sizes)
    layout.reasons.at(static_cast<std::size_t>(Role::volume)) += ", and a minus marks a sale";
  const auto [sizeless, same_price] = rows_and_repeats(search, [&](std::size_t row) {
    return sizes[row] == 0 ||
           (layout.has(Role::bid) && is_missing(search.values.text(row, layout[Role::volume])));
  });
  layout.sizeless_rows_repeat = sizeless >= 2 && same_price * 10 >= sizeless * 9 &&
                                std::ranges::any_of(sizes, [](double size) { return size > 0; });
  if (layout.sizeless_rows_repeat)
    layout.notes.emplace_back("rows with no size repeat the last price, and are not trades");
}

}  // namespace

void find_sizes(ColumnSearch& search) {
  const SampleValues& values = search.values;
  TableLayout& layout = search.layout;
  Columns accumulating;
  const auto fits = [&](std::size_t column) {
    return search.rank_of(column, Role::volume) > NameRank::hint
               ? values.has_numbers(column)
               : values.is_numeric(column) && layout.has(Role::price);
  };
  Columns sizes = search.named(Role::volume, fits);
  std::ranges::copy_if(sizes, back_inserter(accumulating), [&](std::size_t column) {
    return values.accumulates(column) || counts_trades(search, column) ||
           is_total_beside(values, column, sizes);
  });
  if (accumulating.empty()) accumulating = totals_by_values(search);
  const Columns all = sizes;
  std::erase_if(sizes, [&](std::size_t column) {
    return std::ranges::count(accumulating, column) > 0 || is_turnover(search, column, all);
  });
  if (sizes.empty() && !accumulating.empty()) {
    sizes = search.unused([&](std::size_t column) {
      return search.rank_of(column, Role::volume) && adds_up_to(values, column, accumulating[0]);
    });
  }
  // An amount may be the money that changed hands.
  if (sizes.size() == 1 && search.rank_of(sizes[0], Role::volume) == NameRank::weak) {
    const Columns factors = search.unused([&](std::size_t column) {
      return is_turnover(search, sizes[0], {column}) && !is_turnover(search, column, sizes);
    });
    if (!factors.empty())
      search.guess(Role::volume, factors[0], "the amount is the price times it");
  }
  if (!layout.has(Role::volume)) search.give_named(Role::volume, sizes);
  if (search.seeks(Role::volume) && layout.has(Role::price) && accumulating.empty() &&
      search.may_guess())
    guess_size(search);
  find_total(search, accumulating);
  if (layout.has(Role::volume)) find_signs_and_repeats(search);
}

}  // namespace durcast::detail
