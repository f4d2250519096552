// Which columns hold a trade's price, the bid and the ask.

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "table/finding/column_search.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

constexpr double nearly_all = 0.95;

bool are_near(const SampleValues& values, std::size_t left, std::size_t right) {
  return values.share_where(left, right, [](double a, double b) {
    return std::abs(a - b) <= 0.1 * std::abs(a);
  }) >= 0.9;
}

bool is_never_above(const SampleValues& values, std::size_t low, std::size_t high) {
  return values.share_where(low, high, std::less_equal{}) >= nearly_all;
}

[[noreturn]] void refuse_bars(const ColumnSearch& search, std::size_t high, std::size_t low) {
  throw std::invalid_argument(fmt::format(
      "a high and a low, in columns {} and {}, make these bars, which have no durations, and not "
      "ticks; if each row is a trade all the same, name its price with --columns price=NAME",
      search.layout.label(high), search.layout.label(low)));
}

/// Ticks may be written as bars of one trade each, and snapshots may carry the day's extremes.
void check_named_bars(const ColumnSearch& search) {
  const std::size_t high = search.called("high highprice h");
  const std::size_t low = search.called("low lowprice l");
  if (high == TableLayout::absent || low == TableLayout::absent || search.has_choices()) return;
  const SampleValues& values = search.values;
  const bool closes = search.has_name("close closeprice c");
  if (values.rows() < 3) {
    if (closes) refuse_bars(search, high, low);
    return;
  }
  const bool flat = values.share_where(low, high, std::equal_to{}) == 1;
  const std::size_t count = search.called("numberoftrades trades");
  const bool single =
      count != TableLayout::absent && values.words(count) == std::vector<std::string>{"1"};
  const bool of_the_day = values.steps(high).falls * 100 <= values.rows() &&
                          values.steps(low).rises * 100 <= values.rows() &&
                          values.steps(high).repeats * 2 >= values.steps(high).all();
  const bool own_price = search.layout.has(Role::price) && !search.has_name("open") && !closes;
  if (!flat && !single && !of_the_day && !own_price) refuse_bars(search, high, low);
}

void find_named_quotes(ColumnSearch& search) {
  const SampleValues& values = search.values;
  const auto is_numeric = [&](std::size_t column) { return values.is_numeric(column); };
  const Columns bids = search.named(Role::bid, is_numeric);
  const Columns asks = search.named(Role::ask, is_numeric);
  const auto is_sure = [&](Role role, const Columns& columns) {
    return search.layout.has(role) ||
           (!columns.empty() && search.rank_of(columns[0], role) >= NameRank::usual);
  };
  if (is_sure(Role::bid, bids) || is_sure(Role::ask, asks)) {
    search.give_named(Role::bid, bids);
    search.give_named(Role::ask, asks);
    return;
  }
  for (const std::size_t bid : bids) {
    for (const std::size_t ask : asks) {
      const bool fits =
          values.is_blank(bid) || (is_never_above(values, bid, ask) &&
                                   (search.plain(bid).size() > 2 ||
                                    (are_near(values, bid, ask) && values.is_like_prices(bid))));
      if (!fits) continue;
      search.give_named(Role::bid, {bid});
      search.give_named(Role::ask, {ask});
      return;
    }
  }
}

/// A column is the symbol if prices leap from row to row, but not between rows that agree in it.
/// Smaller leaps could also be those between venues or sides, and so only draw a warning.
void guess_symbol(ColumnSearch& search, const Columns& prices) {
  SampleValues& values = search.values;
  if (!search.seeks(Role::symbol) || !search.may_guess()) return;
  for (const std::size_t price : prices) {
    const double pooled = values.usual_move(price, 0.8);
    if (!(pooled > 0) || std::isinf(pooled)) continue;
    for (const std::size_t column : search.unnamed([&](std::size_t other) {
           const bool is_code = values.is_text(other) ||
                                (values.is_whole(other) && values.text(0, other).size() >= 3 &&
                                 (search.layout.has(Role::price) || search.layout.has(Role::bid)));
           return other != price && is_code && values.words(other).size() * 2 <= values.rows() &&
                  !side_of_word(values.text(0, other));
         })) {
      values.group_by(column);
      const Steps steps = values.steps(price);
      const double own = values.usual_move(price, 0.8);
      const bool moves = steps.rises + steps.falls > 0;
      if (moves && own * 10 < pooled && pooled > 0.02) {
        search.guess(Role::symbol, column, "each of its values has a level of prices to itself");
        return;
      }
      values.group_by(SampleValues::none);
      // The bounce between bid and ask is a leap too, so a small one counts only between tickers.
      if (!moves || !(own * 4 < pooled) || !values.is_text(column) ||
          (pooled <= 0.001 && !values.is_like_tickers(column)))
        continue;
      search.warn(fmt::format(
          "prices leap between the values of column {}, which may name instruments that are now "
          "pooled; --columns {} keeps them apart",
          search.layout.label(column), search.layout.choice(Role::symbol, column)));
    }
  }
}

/// The columns like prices that are about the same size as the likeliest of them.
Columns price_cluster(const ColumnSearch& search) {
  const SampleValues& values = search.values;
  const auto staying_within = [&](double most_move) {
    return search.unnamed([&](std::size_t column) {
      return !names_another_number(search.sample.names[column]) &&
             !search.rank_of(column, Role::id) && values.is_like_prices(column, most_move);
    });
  };
  Columns like = staying_within(0.05);
  // In a thin market, prices move far from one trade to the next.
  if (like.empty() && values.rows() >= 30) like = staying_within(0.25);
  const auto likelihood = [&](std::size_t column) {
    return (values.varies(column) ? 2 : 0) + (values.is_whole(column) ? 0 : 1);
  };
  if (like.empty()) return {};
  const std::size_t best = *std::ranges::max_element(like, {}, likelihood);
  if (likelihood(best) == 0) return {};
  Columns cluster;
  std::ranges::copy_if(like, back_inserter(cluster),
                       [&](std::size_t column) { return are_near(values, best, column); });
  for (const std::size_t rival : like) {
    if (are_near(values, best, rival) || likelihood(rival) != likelihood(best)) continue;
    // Beside a bid, an ask and a price, one slow number by itself is such as the open interest.
    const auto is_near_rival = [&](std::size_t column) { return are_near(values, rival, column); };
    if (cluster.size() < 3 || std::ranges::count_if(like, is_near_rival) > 1)
      search.refuse_both(Role::price, best, rival);
  }
  return cluster;
}

void check_unnamed_bars(const ColumnSearch& search, const Columns& cluster) {
  const SampleValues& values = search.values;
  const auto bound = [&](bool upper) {
    return *std::ranges::max_element(cluster, {}, [&](std::size_t edge) {
      return std::ranges::count_if(cluster, [&](std::size_t other) {
        return is_never_above(values, upper ? other : edge, upper ? edge : other);
      });
    });
  };
  const std::size_t high = bound(true);
  const std::size_t low = bound(false);
  // Bars go open, high, low, close.
  if (cluster.size() == 4 && high == cluster[1] && low == cluster[2])
    refuse_bars(search, high, low);
}

void guess_prices(ColumnSearch& search) {
  const SampleValues& values = search.values;
  Columns cluster = price_cluster(search);
  if (cluster.empty()) return;
  if (cluster.size() >= 4) check_unnamed_bars(search, cluster);
  // The bid and the ask are the pair that is most often apart, and never the wrong way round.
  std::pair<std::size_t, std::size_t> quote;
  std::pair<double, double> best{0.5, 0};
  for (const std::size_t bid : cluster) {
    for (const std::size_t ask : cluster) {
      const std::pair apart{values.share_where(bid, ask, std::less{}),
                            values.numbers(ask)[0] - values.numbers(bid)[0]};
      if (!(apart > best) || !is_never_above(values, bid, ask)) continue;
      best = apart;
      quote = {bid, ask};
    }
  }
  if (quote.first != quote.second && cluster.size() <= 3 && !search.is_chosen(Role::bid)) {
    search.guess(Role::bid, quote.first, "it is like a price, and never above the ask");
    search.guess(Role::ask, quote.second, "it is like a price, and never below the bid");
    std::erase_if(cluster, [&](std::size_t column) {
      bool is_mid = true;
      for (std::size_t row = 0; row < values.rows(); ++row) {
        const double sum = values.numbers(quote.first)[row] + values.numbers(quote.second)[row];
        is_mid &= std::abs(2 * values.numbers(column)[row] / sum - 1) < 1e-9;
      }
      if (column == quote.first || column == quote.second) return true;
      if (is_mid)
        search.warn(
            fmt::format("column {} is always the mid, so the rows are taken as quotes; --columns "
                        "{} takes them as trades",
                        search.layout.label(column), search.layout.choice(Role::price, column)));
      return is_mid;
    });
  }
  if (cluster.size() > 1) search.refuse_both(Role::price, cluster[0], cluster[1]);
  if (!cluster.empty())
    search.guess(Role::price, cluster[0], "its numbers stay close together, as prices do");
}

}  // namespace

void find_prices(ColumnSearch& search) {
  const SampleValues& values = search.values;
  TableLayout& layout = search.layout;
  const auto is_numeric = [&](std::size_t column) { return values.is_numeric(column); };
  find_named_quotes(search);
  Columns prices =
      search.named(Role::price, [&](std::size_t column) { return values.has_numbers(column); });
  // Beside a price under a lesser name, a close is the last day's, and a value is the turnover.
  const auto is_doubtful = [&](std::size_t column) {
    return is_among(search.plain(column), "close value");
  };
  if (!std::ranges::all_of(prices, is_doubtful)) std::erase_if(prices, is_doubtful);
  // One price in two currencies moves alike in both.
  if (!prices.empty() && search.rank_of(prices[0], Role::price) == NameRank::hint) prices.resize(1);
  search.give_named(Role::price, prices);
  check_named_bars(search);
  if (layout.has(Role::price) || layout.has(Role::bid)) {
    guess_symbol(search, {layout[layout.has(Role::price) ? Role::price : Role::bid]});
  } else if (search.seeks(Role::price) && !layout.has(Role::ask) && search.may_guess()) {
    if (search
            .unnamed([&](std::size_t column) {
              return values.varies(column) && values.is_like_prices(column);
            })
            .empty())
      guess_symbol(search, search.unnamed(is_numeric));
    guess_prices(search);
  }
}

}  // namespace durcast::detail
