// Rows that look like trades of one instrument, and may not be.

#include <algorithm>
#include <cmath>
#include <map>

#include <fmt/format.h>

#include "table/finding/column_search.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

void check_book_levels(const ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  if (!layout.has(Role::price) || layout.has(Role::bid) || layout.marks_trades ||
      search.is_chosen(Role::price))
    return;
  std::size_t sign = search.called("updatetype issnapshot firstupdateid lastupdateid");
  const std::size_t level = search.called("level depth booklevel pricelevel");
  if (level != TableLayout::absent && search.values.varies(level)) sign = level;
  for (const std::size_t column : {layout[Role::type], search.called("action operation")}) {
    if (column == TableLayout::absent) continue;
    const std::vector<std::string> words = search.values.words(column);
    if (std::ranges::any_of(words, [](const std::string& word) {
          return type_of_word(word) == RowType::book_level;
        }))
      sign = column;
  }
  if (sign == TableLayout::absent) return;
  throw std::invalid_argument(
      fmt::format("column {} makes these rows orders or levels of a book, and not trades; if they "
                  "are trades, give --columns {}",
                  layout.label(sign), layout.choice(Role::price, layout[Role::price])));
}

/// Brokers number the kinds of message, each in its own way.
void check_coded_types(ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  const std::size_t column = search.called(
      "type ticktype eventtype msgtype messagetype datatype marketdatatype entrytype mdentrytype");
  if (column == TableLayout::absent || search.is_chosen(Role::type) || !layout.has(Role::price) ||
      column == layout[Role::side] || column == layout[Role::maker_side] ||
      !search.values.is_whole(column) || !search.values.varies(column))
    return;
  const std::string text = fmt::format(
      "column {} has codes for several kinds of row, and some may not be trades. Keep only the "
      "trades' rows, or give --columns type= if every row is one",
      layout.label(column));
  // Three codes may be no more than sides.
  if (search.values.words(column).size() > 3) throw std::invalid_argument(text);
  search.warn(text);
}

/// Letters and flags may mark rows that are not trades, in ways that cannot be relied on.
void check_marked_rows(ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  if (!layout.has(Role::price) || search.is_chosen(Role::type)) return;
  const Columns lettered = search.unused([&](std::size_t column) {
    return !layout.has(Role::bid) && search.values.text(0, column).size() == 1 &&
           search.values.words(column) == std::vector<std::string>{"a", "b", "t"};
  });
  if (!lettered.empty()) {
    throw std::invalid_argument(
        fmt::format("the letters in column {} may mark trades, bids and asks. Keep only the "
                    "trades' rows, or give --columns type= if every row is one",
                    layout.label(lettered[0])));
  }
  const std::size_t flag =
      search.called("cancelled canceled iscancelled iscanceled busted corrected");
  if (flag == TableLayout::absent || !search.values.varies(flag)) return;
  search.warn(
      fmt::format("column {} marks some trades as withdrawn, and they are kept all the same",
                  layout.label(flag)));
}

/// Snapshots skip a beat when nothing has changed. `counts` are of each step, out of `all`.
std::optional<Duration> skipping_beat(const std::map<Duration, std::size_t>& counts,
                                      std::size_t all) {
  const Duration beat =
      std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
  if (beat < std::chrono::seconds{2} || all < 30) return {};
  std::size_t on_beat = 0;
  for (const auto& [step, count] : counts)
    on_beat += step > Duration{} && step % beat == Duration{} ? count : 0;
  return on_beat * 10 >= all * 9 ? std::optional(beat) : std::nullopt;
}

/// Ticks come when they will, and bars or polls by the clock.
void check_regular_stamps(ColumnSearch& search) {
  using namespace std::chrono_literals;
  std::map<Duration, std::size_t> counts;
  std::size_t all = 0;
  for (std::size_t row = 0; row < search.times.size(); ++row) {
    const std::size_t before = search.values.before(row);
    if (before == SampleValues::none ||
        std::min(search.times[row], search.times[before]) == Time::min())
      continue;
    ++counts[search.times[row] - search.times[before]];
    ++all;
  }
  if (all < 3 || search.layout.has(Role::subsecond)) return;
  const auto [step, count] = *counts.begin();
  const bool closes =
      search.layout.has(Role::price) && search.plain(search.layout[Role::price]) == "close";
  const bool on_minutes = std::ranges::all_of(
      counts, [](const auto& entry) { return entry.first > 0s && entry.first % 1min == 0s; });
  const bool regular = step >= 1s && count * 10 >= all * 9 && (closes || all >= 30);
  const std::optional<Duration> beat =
      regular || (on_minutes && count * 2 >= all) ? step : skipping_beat(counts, all);
  if (!beat) return;
  search.warn(fmt::format(
      "its rows come every {:g} s, as bars or polls do; the durations are then the clock's, and "
      "not the market's",
      to_seconds(*beat)));
}

/// SAS and Stata count from 1960, which puts their stamps ten years ahead.
void check_epoch(ColumnSearch& search) {
  const std::size_t column = search.layout[Role::time];
  if (search.times.empty() || !search.options.time_format.empty()) return;
  const std::size_t row = search.times.size() / 2;
  const Time time = search.times[row];
  if (time < std::chrono::system_clock::now() + std::chrono::days{7}) return;
  const double per_second = search.values.numbers(column)[row] / to_seconds(time - Time{});
  const auto counts = [per_second](double units) {
    return std::abs(per_second / units - 1) < 1e-9;
  };
  if (!counts(1) && !counts(1000)) return;
  search.warn(
      fmt::format("its stamps are in {}, which is still to come; if they count from 1960, give "
                  "--time-format {}",
                  to_string(time).substr(0, 4), counts(1) ? "sas" : "stata"));
}

/// The column that is named as the time keeps its role, though it may be a receiver's clock.
void check_venue_clock(ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  const std::size_t column =
      search.called("exchangetime exchangetimestamp exchangets exchtime exchtimestamp exchts");
  if (column == TableLayout::absent || column == layout[Role::time] || search.is_chosen(Role::time))
    return;
  const SampleValues& values = search.values;
  bool differs = false;
  for (std::size_t row = 0; row < values.rows(); ++row)
    differs |= values.text(row, column) != values.text(row, layout[Role::time]);
  if (!differs || values.is_blank(column)) return;
  search.warn(
      fmt::format("its stamps are those of column {}, which may be a receiver's; --columns {} "
                  "takes the venue's",
                  layout.label(layout[Role::time]), layout.choice(Role::time, column)));
}

/// A snapshot shows the last trade again whenever the quote changes.
void check_snapshots(ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  const SampleValues& values = search.values;
  if (layout.has(Role::total_volume) || layout.has(Role::flags) || layout.marks_trades ||
      layout.sizeless_rows_repeat)
    return;
  if (!layout.has(Role::price)) {
    if (!layout.has(Role::volume) || search.is_chosen(Role::volume)) return;
    if (layout.has(Role::bid)) {
      search.warn(
          "it has a volume but no price, and each row is taken for a trade; if they are only "
          "quotes, give --columns volume=");
    } else if (search.has_name("mid midprice spread depth")) {
      search.warn(
          "it describes the book and has no price, so its rows may be snapshots; each is taken for "
          "a trade");
    }
    return;
  }
  const std::string& name = search.plain(layout[Role::price]);
  const bool is_last = name.starts_with("last") || name == "ltp";
  std::size_t repeats = 0;
  std::size_t priced = 0;
  bool beside_quotes = values.rows() == 0;
  for (std::size_t row = 0; row < values.rows(); ++row) {
    const auto is_same = [&](Role role) {
      return !layout.has(role) ||
             values.text(row, layout[role]) == values.text(values.before(row), layout[role]);
    };
    if (values.before(row) == SampleValues::none || !(values.numbers(layout[Role::price])[row] > 0))
      continue;
    ++priced;
    beside_quotes |= layout.has(Role::bid) && values.numbers(layout[Role::bid])[row] > 0;
    const bool same_quote = is_same(Role::bid) && is_same(Role::ask);
    repeats += is_same(Role::price) && is_same(Role::volume) && !same_quote ? 1 : 0;
  }
  const bool unseen = values.rows() == 0 && is_last && search.has_name("turnover openinterest");
  const bool bare_last =
      is_last && layout.has(Role::bid) && !layout.has(Role::volume) && beside_quotes;
  if (!unseen && !bare_last && (repeats < 3 || repeats * 3 < priced)) return;
  search.warn(
      "its rows may be snapshots that repeat the last trade, and each is taken for a new one; "
      "--columns total_volume=NAME names a running total that shows which are, and --columns "
      "price= leaves only the quotes");
}

void check_instruments(ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  const SampleValues& values = search.values;
  const std::size_t price = layout[layout.has(Role::price) ? Role::price : Role::bid];
  if (price == TableLayout::absent || values.steps(price).all() < 5) return;
  const Steps steps = values.steps(price);
  if (values.usual_move(price, 0.8) > 0.25 && std::isfinite(values.usual_move(price, 0.8)) &&
      std::min(steps.rises, steps.falls) >= 2) {
    search.warn(
        "its prices leap between levels, as those of several instruments would; --columns "
        "symbol=NAME names the column that tells them apart");
    return;
  }
  const Columns others = search.unused([&](std::size_t column) {
    const std::string& name = search.plain(column);
    const bool is_contract = is_among(name, "expiry expiration expirydate strike strikeprice");
    return (layout.has(Role::symbol)
                ? is_contract
                : is_contract || name == "market" || contains_any(name, "symbol ticker instrum")) &&
           values.steps(column).rises + values.steps(column).falls +
                   (values.is_text(column) && !layout.has(Role::symbol) && values.varies(column)
                        ? 1
                        : 0) >
               0;
  });
  if (others.empty() || search.is_chosen(Role::symbol)) return;
  search.warn(fmt::format(
      "column {} may tell several instruments apart, which are taken for one; --columns {} keeps "
      "them apart",
      layout.label(others[0]), layout.choice(Role::symbol, others[0])));
}

/// Some recorders give each change a row, and write 0 for all that it leaves as it was.
void check_for_filler_zeros(ColumnSearch& search) {
  TableLayout& layout = search.layout;
  if (!layout.has(Role::bid) || layout.has(Role::venue) || layout.blank_side_is_empty) return;
  const std::vector<double>& bids = search.values.numbers(layout[Role::bid]);
  const std::vector<double>& asks = search.values.numbers(layout[Role::ask]);
  std::size_t only_bids = 0;
  std::size_t only_asks = 0;
  std::size_t both = 0;
  for (std::size_t row = 0; row < bids.size(); ++row) {
    only_bids += bids[row] > 0 && asks[row] == 0 ? 1 : 0;
    only_asks += asks[row] > 0 && bids[row] == 0 ? 1 : 0;
    both += bids[row] > 0 && asks[row] > 0 ? 1 : 0;
  }
  layout.zero_is_blank = std::min(only_bids, only_asks) >= std::max<std::size_t>(2 * both, 2);
  if (layout.zero_is_blank)
    layout.notes.emplace_back("its rows have a bid or an ask, so a price of 0 is read as a blank");
}

/// Files of quotes often have columns for trades, with nothing or zeros in them.
void check_for_trades(ColumnSearch& search) {
  TableLayout& layout = search.layout;
  if (!layout.has(Role::bid) || !layout.holds_trades() || search.values.rows() == 0) return;
  const auto is_empty = [&](Role role) {
    return !layout.has(role) ||
           (!search.values.is_text(layout[role]) &&
            std::ranges::none_of(search.values.numbers(layout[role]),
                                 [](double value) { return std::abs(value) > 0; }));
  };
  layout.may_lack_trades = is_empty(Role::price) && is_empty(Role::volume) &&
                           is_empty(Role::side) && is_empty(Role::total_volume);
  if (layout.may_lack_trades && !layout.has(Role::price) && search.layout.has(Role::volume) &&
      !search.is_chosen(Role::volume) && !search.values.is_blank(layout[Role::volume]))
    layout[Role::volume] = TableLayout::absent;
}

}  // namespace

void check_rows(ColumnSearch& search) {
  const TableLayout& layout = search.layout;
  check_book_levels(search);
  check_coded_types(search);
  if (search.values.rows() > 0) check_marked_rows(search);
  if (layout.newest_first && (layout.has(Role::total_volume) || layout.quotes_by_type)) {
    throw std::invalid_argument(
        "its rows are newest first, and each means something only after the one before; put them "
        "oldest first");
  }
  check_epoch(search);
  check_venue_clock(search);
  check_for_filler_zeros(search);
  check_for_trades(search);
  if (layout.holds_trades() && !layout.may_lack_trades) {
    check_regular_stamps(search);
    check_snapshots(search);
  }
  check_instruments(search);
}

}  // namespace durcast::detail
