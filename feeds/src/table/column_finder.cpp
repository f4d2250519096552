#include "table/column_finder.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "table/finding/column_search.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

void find_symbol(ColumnSearch& search) {
  const SampleValues& values = search.values;
  Columns symbols = search.named(Role::symbol, [&](std::size_t column) {
    if (search.rank_of(column, Role::symbol) == NameRank::weak) return true;
    return search.plain(column).size() > 1 ||
           (values.is_text(column) && !side_of_word(values.text(0, column)));
  });
  // With no values to go by, a name that only hints is better than pooling the instruments.
  if (symbols.empty() && values.rows() == 0 && search.seeks(Role::symbol)) {
    symbols = search.unused([&](std::size_t column) {
      return search.rank_of(column, Role::symbol) && !is_among(search.plain(column), "s market");
    });
    symbols.resize(std::min<std::size_t>(symbols.size(), 1));
  }
  // An instrument may go by several names, and any that tells as many apart will do.
  const auto variety = [&](std::size_t column) {
    return std::pair(values.words(column).size(), values.is_text(column));
  };
  if (symbols.size() > 1 && values.rows() >= 3)
    symbols = {*std::ranges::max_element(symbols, {}, variety)};
  search.give_named(Role::symbol, symbols);
  search.values.group_by(search.layout[Role::symbol]);
}

/// In a table with no names, a column of short words in capitals is one of tickers.
void guess_tickers(ColumnSearch& search) {
  const SampleValues& values = search.values;
  if (!search.seeks(Role::symbol) || !search.may_guess()) return;
  const Columns tickers = search.unused([&](std::size_t column) {
    return search.plain(column).empty() && values.is_like_tickers(column);
  });
  if (tickers.empty()) return;
  search.guess(Role::symbol, tickers[0], "its words are like tickers");
  search.values.group_by(tickers[0]);
}

void search_columns(ColumnSearch& search) {
  find_symbol(search);
  guess_tickers(search);
  find_stamps(search);
  find_prices(search);
  const TableLayout& layout = search.layout;
  // A venue beside the best bid of all venues says only where that was.
  const bool consolidated = layout.has(Role::bid) && !search.is_chosen(Role::bid) &&
                            search.rank_of(layout[Role::bid], Role::bid) == NameRank::preferred;
  for (const Role role : {Role::suffix, Role::venue, Role::condition, Role::correction}) {
    if (role != Role::venue || !consolidated) search.give_named(role, search.named(role, {}));
  }
  find_sides(search);
  find_sizes(search);
}

void check_complete(const ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  if (!layout.has(Role::time)) search.refuse_header("no column is named time or DT");
  if (layout.has(Role::bid) != layout.has(Role::ask))
    search.refuse_header(layout.has(Role::bid) ? "bid has no ask" : "ask has no bid");
  if (search.has_choices()) return;
  if (search.has_name("ampm")) {
    throw std::invalid_argument(
        fmt::format("column 'ampm' seems to be part of the stamp; join it to the time, or give "
                    "--columns time={} to ignore it",
                    layout[Role::time] + 1));
  }
  // Otherwise quotes under names unknown to us would be read as trades.
  if (layout.has(Role::price) || layout.has(Role::volume) || layout.has(Role::total_volume) ||
      layout.has(Role::side) || layout.has(Role::bid))
    return;
  const Columns unknown = search.unnamed([&](std::size_t column) {
    const std::string& name = search.plain(column);
    return !layout.has_header || !(name.empty() || name.starts_with("unnamed") || name == "index");
  });
  if (!unknown.empty())
    search.refuse_header(
        "no column is named price, volume, side, bid or ask, and some are unknown");
}

}  // namespace

TableLayout find_roles(const TableSample& sample, const FeedOptions& options) {
  ColumnSearch search(sample, options);
  search_columns(search);
  return std::move(search.layout);
}

TableLayout find_columns(const TableSample& sample, const std::string& file_name,
                         const FeedOptions& options) {
  ColumnSearch search(sample, options);
  TableLayout& layout = search.layout;
  search_columns(search);
  check_complete(search);
  find_zone(search);
  apply_vendor(layout, file_name, options);
  find_date_order(search, file_name);
  check_rows(search);
  if (search.lacks_date && options.date.empty() && !layout.date) {
    layout.date = date_in_name(file_name);
    if (layout.date)
      layout.notes.emplace_back("the date is taken from its name; --date gives another");
  }
  if (!search.guesses.empty()) {
    layout.notes.push_back(fmt::format(
        "its values suggest --columns {}, and it is read so; 'durcast inspect' says why",
        fmt::join(search.guesses, ",")));
  }
  return std::move(layout);
}

}  // namespace durcast::detail
