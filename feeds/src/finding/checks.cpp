// Checks for tables that look like one instrument's trades but may be something else.

#include <algorithm>
#include <map>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "decoding/number_reader.hpp"
#include "finding/rules.hpp"

namespace durcast::detail {
namespace {

using Finding = std::optional<Note>;

template <class... Parts>
Finding error(fmt::format_string<Parts...> text, Parts&&... parts) {
  return Note{Note::Severity::error, fmt::format(text, std::forward<Parts>(parts)...)};
}
template <class... Parts>
Finding warning(fmt::format_string<Parts...> text, Parts&&... parts) {
  return Note{Note::Severity::warning, fmt::format(text, std::forward<Parts>(parts)...)};
}

Finding refuse_bars(const Reading& reading, const Column& high, const Column& low) {
  return error(
      "a high and a low, in columns {} and {}, make these bars, which have no durations, and not "
      "ticks; if each row is a trade all the same, name its price with `columns=price=NAME`",
      reading.label(high.index), reading.label(low.index));
}

/// Ticks may be written as bars of one trade each, and snapshots may carry the day's extremes.
Finding named_bars(const Evidence& table, const Reading& reading) {
  // A day's high falls, and its low rises, only at a new day: at most once in this many rows.
  constexpr std::size_t rows_for_a_day = 100;
  const Column* const high = table.called("high highprice h");
  const Column* const low = table.called("low lowprice l");
  if (high == nullptr || low == nullptr || !table.options.columns.empty()) return {};
  const bool closes = table.called("close closeprice c") != nullptr;
  if (table.rows() < least_rows) return closes ? refuse_bars(reading, *high, *low) : Finding{};
  const Column* const count = table.called("numberoftrades trades");
  const bool single = share_where(*low, *high, std::equal_to{}) == 1 ||
                      (count != nullptr && !count->varies() && count->first == "1");
  const Steps& highs = table.moves(*high).steps;
  const bool of_the_day =
      std::max(highs.falls, table.moves(*low).steps.rises) * rows_for_a_day <= table.rows() &&
      highs.repeats >= highs.changes();
  const bool own_price = table.has(Role::price) && !table.of(Role::price).is_unnamed() &&
                         table.called("open") == nullptr && !closes;
  return single || of_the_day || own_price ? Finding{} : refuse_bars(reading, *high, *low);
}

/// Bars go open, high, low, close.
Finding unnamed_bars(const Evidence& table, const Reading& reading) {
  if (!table.has(Role::price) || table.is_chosen(Role::price) ||
      !table.of(Role::price).meanings.empty())
    return {};
  std::vector<const Column*> prices;
  for (const Column& column : table.columns()) {
    if (could_be_price(table, column) && are_near(table.of(Role::price), column))
      prices.push_back(&column);
  }
  const auto is_within = [&](const Column* price) {
    return is_never_above(*price, *prices[1]) && is_never_above(*prices[2], *price);
  };
  if (prices.size() != 4 || !std::ranges::all_of(prices, is_within) ||
      is_never_above(*prices[1], *prices[2]))
    return {};
  return refuse_bars(reading, *prices[1], *prices[2]);
}

Finding book_levels(const Evidence& table, const Reading& reading) {
  if (!table.has(Role::price) || table.has(Role::bid) || reading.marks_trades ||
      table.is_chosen(Role::price))
    return {};
  const Column* const sign = table.find([&](const Column& column) {
    const bool says_what =
        column.index == table.roles[Role::type] || column.is_called("action operation");
    return column.is_called("updatetype issnapshot firstupdateid lastupdateid") ||
           (column.is_called("level depth booklevel pricelevel") && column.varies()) ||
           (says_what && column.has_type(RowType::book_level));
  });
  if (sign == nullptr) return {};
  return error(
      "column {} makes these rows orders or levels of a book, and not trades; if they are trades, "
      "give `columns={}`",
      reading.label(sign->index), reading.choice(Role::price, table.roles[Role::price]));
}

/// Brokers number the kinds of message, each in its own way.
Finding coded_types(const Evidence& table, const Reading& reading) {
  // A column with this few codes may only hold sides, so it gets a warning and not an error.
  constexpr std::size_t most_sides = 3;
  const Column* const column = table.called(
      "type ticktype eventtype msgtype messagetype datatype marketdatatype entrytype mdentrytype");
  if (column == nullptr || table.is_chosen(Role::type) || !table.has(Role::price) ||
      column->index == table.roles[table.roles.side_role()] || !column->whole || !column->varies())
    return {};
  return Note{
      column->words.size() > most_sides ? Note::Severity::error : Note::Severity::warning,
      fmt::format("column {} has codes for several kinds of row, and some may not be trades. Keep "
                  "only the trades' rows, or give `columns=type=` if every row is one",
                  reading.label(column->index))};
}

Finding lettered_types(const Evidence& table, const Reading& reading) {
  if (!table.has(Role::price) || table.has(Role::bid) || table.is_chosen(Role::type)) return {};
  const Column* const column = table.find_free([](const Column& one) {
    return one.words.size() == 3 && one.has_word("a") && one.has_word("b") && one.has_word("t");
  });
  if (column == nullptr) return {};
  return error(
      "the letters in column {} may mark trades, bids and asks. Keep only the trades' rows, or "
      "give `columns=type=` if every row is one",
      reading.label(column->index));
}

Finding withdrawn_trades(const Evidence& table, const Reading& reading) {
  const Column* const flag =
      table.called("cancelled canceled iscancelled iscanceled busted corrected");
  if (flag == nullptr || !flag->varies() || !table.has(Role::price) || table.is_chosen(Role::type))
    return {};
  return warning("column {} marks some trades as withdrawn, and they are kept all the same",
                 reading.label(flag->index));
}

/// Says why a column of sides is not read as the taker's.
Finding doubtful_sides(const Evidence& table, const Reading& reading) {
  const bool is_makers = table.has(Role::maker_side) &&
                         table.of(Role::maker_side).rank(Role::maker_side) == NameRank::none;
  const Column* const column =
      is_makers ? &table.of(Role::maker_side) : table.find_free([](const Column& one) {
        return one.rank(Role::side) == NameRank::usual ||
               (one.rank(Role::side) == NameRank::hint && one.varies() && side_codes_in(one));
      });
  if (column == nullptr || table.is_chosen(Role::side) || table.is_chosen(Role::maker_side) ||
      (!is_makers && table.has(table.roles.side_role())) || !table.roles.holds_trades())
    return {};
  const std::string label = reading.label(column->index);
  const std::string takers = reading.choice(Role::side, column->index);
  const std::string makers = reading.choice(Role::maker_side, column->index);
  if (column->has_word(is_makers ? "bid ask offer a" : "bid ask offer") &&
      table.called("id tid tradeid") == nullptr) {
    return error(
        "column {} names the bid or the ask, so the rows could be quotes, levels of a book or "
        "trades. Give `columns={}` for best quotes, or `columns={}` for trades at that side",
        label, reading.choice(Role::type, column->index), makers);
  }
  if (is_makers && column->numeric)
    return warning(
        "prices show that 1 in column {} marks a sale by the taker; `columns={}` takes it for a "
        "purchase",
        label, takers);
  if (is_makers) {
    return warning(
        "prices move against the sides in column {}, so they are taken as the maker's; "
        "`columns={}` takes them as the taker's",
        label, takers);
  }
  if (!side_codes_in(*column))
    return warning("the codes in column {} are not known as sides, so it is not read", label);
  if (!has_unclear_sides(table, *column)) return {};
  return warning(
      "the codes in column {} could name either side, so it is not read; give `columns={}` if 1, "
      "true or bid means that the taker bought, or else `columns={}`",
      label, takers, makers);
}

Finding backward_states(const Evidence& table, const Reading& reading) {
  if (!(reading.newest_first || table.is_shuffled) ||
      (reading.kind != RowKind::snapshot && reading.kind != RowKind::typed))
    return {};
  return error(
      "its rows are {}, and each means something only after the one before; put them oldest first",
      reading.newest_first ? "newest first" : "out of order");
}

/// Kiwoom marks a price below the last close with a minus, and CRSP one that is a mid.
Finding signs_as_marks(const Evidence& table, const Reading& /*reading*/) {
  // A spread that crosses zero changes by more than this share of its size.
  constexpr double same_level = 0.01;
  if (!table.has(Role::price) || table.is_chosen(Role::price)) return {};
  const std::vector<double>& prices = table.of(Role::price).numbers;
  std::size_t flips = 0;
  table.series.for_each_move(table.of(Role::price), [&](std::size_t before, std::size_t row) {
    const double change = std::abs(prices[row] + prices[before]);
    flips += change > 0 && change < same_level * std::abs(prices[row]) ? 1 : 0;
  });
  if (flips == 0) return {};
  return error(
      "its prices change sign at one level, so the sign is a mark and no part of the price; take "
      "the signs off");
}

/// R shortens a round stamp to 1.7e+12 and loses nothing, but a spreadsheet shortens them all.
Finding shortened_stamps(const Evidence& table, const Reading& /*reading*/) {
  constexpr std::ptrdiff_t least_digits = 8;
  const Column& time = table.of(Role::time);
  const auto is_short = [](const std::string& word) {
    const auto exponent = word.find('e');
    return exponent != std::string::npos &&
           word.find_first_not_of("0123456789.,e+") == std::string::npos &&
           std::ranges::count_if(word.substr(0, exponent), is_digit) < least_digits;
  };
  if (time.is_blank() || !std::ranges::all_of(time.words, is_short)) return {};
  return error(
      "time {} has lost its last digits, as happens in a spreadsheet; export it again with all of "
      "them",
      in_quotes(time.first));
}

Finding thirty_seconds(const Evidence& table, const Reading& reading) {
  const Role role = table.has(Role::price) ? Role::price : Role::bid;
  if (!table.has(role) || !table.options.decimal.empty() || table.of(role).is_blank()) return {};
  const auto fits = [](const std::string& word) {
    return in_thirty_seconds({padded(word).data(), word.size()}).has_value();
  };
  if (!std::ranges::all_of(table.of(role).words, fits)) return {};
  const bool matters = table.options.needed.prices || reading.kind == RowKind::quote;
  return Note{matters ? Note::Severity::error : Note::Severity::warning,
              fmt::format("the price {} could be a bond's, in thirty-seconds, or have a separator "
                          "of thousands; give `decimal=32nds` or `decimal=point`",
                          in_quotes(table.of(role).first))};
}

/// SAS and Stata count from 1960, which puts their stamps ten years ahead.
Finding counts_from_1960(const Evidence& table, const Reading& /*reading*/) {
  constexpr double rounding = 1e-9;
  if (table.times.empty() || !table.options.time_format.empty()) return {};
  const std::size_t row = table.rows() / 2;
  const Time time = table.times[row];
  if (time < std::chrono::system_clock::now() + std::chrono::weeks{1}) return {};
  const double per_second = table.of(Role::time).numbers[row] / to_seconds(time - Time{});
  const auto counts = [per_second](double units) {
    return std::abs(per_second / units - 1) < rounding;
  };
  if (!counts(1) && !counts(1000)) return {};
  return warning(
      "its stamps are in {}, which is still to come; if they count from 1960, give "
      "`time_format={}`",
      to_string(time).substr(0, 4), counts(1) ? "sas" : "stata");
}

/// Warns if the column named as the time may be the receive time and another holds exchange time.
Finding receivers_clock(const Evidence& table, const Reading& reading) {
  const Column* const venues =
      table.called("exchangetime exchangetimestamp exchangets exchtime exchtimestamp exchts");
  if (venues == nullptr || venues->is_blank() || venues->words == table.of(Role::time).words ||
      table.is_chosen(Role::time))
    return {};
  return warning(
      "its stamps are those of column {}, which may be a receiver's; `columns={}` takes the "
      "venue's",
      reading.label(table.roles[Role::time]), reading.choice(Role::time, venues->index));
}

bool has_trades(const Reading& reading) {
  return reading.kind != RowKind::quote && !reading.may_lack_trades;
}

/// Ticks arrive irregularly, but bars and polls come at a fixed period. Snapshots may skip periods.
Finding regular_stamps(const Evidence& table, const Reading& reading) {
  using namespace std::chrono_literals;
  // With fewer steps than this, trades may fit a period by chance. Stamps in whole seconds always
  // fit a period of one second, so `skips` requires a longer one.
  constexpr std::size_t many_steps = 30;
  std::map<Duration, std::size_t> counts;
  std::size_t all = 0;
  table.series.for_each_step(
      [&](std::size_t row) { return !table.times.empty() && table.times[row] != no_stamp; },
      [&](std::size_t before, std::size_t row) {
        ++counts[table.times[row] - table.times[before]];
        ++all;
      });
  if (all < least_rows || table.has(Role::subsecond) || !has_trades(reading)) return {};
  const auto steps_on = [&](Duration beat) {
    std::size_t on_beat = 0;
    for (const auto& [step, count] : counts) on_beat += step > 0s && step % beat == 0s ? count : 0;
    return on_beat;
  };
  const auto [beat, count] =
      *std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; });
  const bool closes = table.has(Role::price) && table.of(Role::price).plain == "close";
  const bool steady =
      beat >= 1s && is_share(count, all, most_rows) && (closes || all >= many_steps);
  const bool on_minutes = steps_on(1min) == all && count * 2 >= all;
  const bool skips = beat > 1s && all >= many_steps && is_share(steps_on(beat), all, most_rows);
  if (!steady && !on_minutes && !skips) return {};
  return warning(
      "its rows come every {:g} s, as bars or polls do; the durations are then the clock's, and "
      "not the market's",
      to_seconds(beat));
}

Finding volume_without_price(const Evidence& table, const Reading& reading) {
  if (table.has(Role::price) || !table.has(Role::volume) || table.is_chosen(Role::volume) ||
      reading.marks_trades || !has_trades(reading))
    return {};
  if (table.has(Role::bid))
    return warning(
        "it has a volume but no price, and each row is taken for a trade; if they are only quotes, "
        "give `columns=volume=`");
  if (table.called("mid midprice spread depth") == nullptr) return {};
  return warning(
      "it describes the book and has no price, so its rows may be snapshots; each is taken for a "
      "trade");
}

/// A snapshot shows the last trade again whenever the quote changes.
Finding repeated_trades(const Evidence& table, const Reading& reading) {
  constexpr double telling_share = 1.0 / 3;
  if (reading.kind != RowKind::quote_and_trade || !table.has(Role::price) ||
      table.has(Role::flags) || reading.marks_trades || reading.blank_zero_sizes ||
      !has_trades(reading))
    return {};
  const Column& prices = table.of(Role::price);
  std::size_t repeats = 0;
  std::size_t priced = 0;
  bool beside_quotes = false;
  table.series.for_each_step([&](std::size_t row) { return prices.numbers[row] > 0; },
                             [&](std::size_t before, std::size_t row) {
                               const auto is_same = [&](Role role) {
                                 return !table.has(role) || table.of(role).word_places[row] ==
                                                                table.of(role).word_places[before];
                               };
                               ++priced;
                               const bool quoted = table.of(Role::bid).numbers[row] > 0;
                               beside_quotes |= quoted;
                               repeats += quoted && is_same(Role::price) && is_same(Role::volume) &&
                                                  !(is_same(Role::bid) && is_same(Role::ask))
                                              ? 1
                                              : 0;
                             });
  const bool bare_last = (prices.plain.starts_with("last") || prices.plain == "ltp") &&
                         !table.has(Role::volume) && beside_quotes;
  if (!bare_last && (repeats < least_rows || !is_share(repeats, priced, telling_share))) return {};
  return warning(
      "its rows may be snapshots that repeat the last trade, and each is taken for a new one; "
      "`columns=total_volume=NAME` names a running total that shows which are, and "
      "`columns=price=` leaves only the quotes");
}

Finding mid_for_price(const Evidence& table, const Reading& reading) {
  if (reading.kind != RowKind::quote || !table.of(Role::bid).meanings.empty() || !table.may_guess())
    return {};
  const Column* const mid = table.find_free(
      [&](const Column& one) { return could_be_price(table, one) && is_mid(table, one); });
  if (mid == nullptr) return {};
  return warning(
      "column {} is always the mid, so the rows are taken as quotes; `columns={}` takes them as "
      "trades",
      reading.label(mid->index), reading.choice(Role::price, mid->index));
}

Finding leaping_prices(const Evidence& table, const Reading& /*reading*/) {
  constexpr double leap = 0.25;
  constexpr std::size_t least_steps = 5;
  const Role role = table.has(Role::price) ? Role::price : Role::bid;
  if (!table.has(role)) return {};
  const Movement& moves = table.moves(table.of(role));
  if (moves.steps.all() < least_steps || std::min(moves.steps.rises, moves.steps.falls) <= 1 ||
      moves.usual_move <= leap || std::isinf(moves.usual_move))
    return {};
  return warning(
      "its prices leap between levels, as those of several instruments would; "
      "`columns=symbol=NAME` names the column that tells them apart");
}

Finding unread_instruments(const Evidence& table, const Reading& reading) {
  const Column* const column = table.find_free([&](const Column& one) {
    const bool names_one =
        one.is_called("expiry expiration expirydate strike strikeprice") ||
        (!table.has(Role::symbol) &&
         (one.plain == "market" || contains_any(one.plain, "symbol ticker instrum")));
    return names_one && table.moves(one).word_steps.changes() > 0;
  });
  if (column == nullptr || table.is_chosen(Role::symbol)) return {};
  return warning(
      "column {} may tell several instruments apart, which are taken for one; `columns={}` keeps "
      "them apart",
      reading.label(column->index), reading.choice(Role::symbol, column->index));
}

Finding half_of_day(const Evidence& table, const Reading& /*reading*/) {
  if (table.called("ampm") == nullptr || !table.options.columns.empty()) return {};
  return error(
      "column 'ampm' seems to be part of the stamp; join it to the time, or give `columns=time={}` "
      "to ignore it",
      table.roles[Role::time] + 1);
}

}  // namespace

std::vector<Note> check_reading(const Evidence& table, const Reading& reading) {
  std::vector<Note> notes;
  for (const auto check :
       {named_bars,       unnamed_bars,     book_levels,      coded_types,
        lettered_types,   withdrawn_trades, doubtful_sides,   backward_states,
        signs_as_marks,   half_of_day,      shortened_stamps, thirty_seconds,
        counts_from_1960, receivers_clock,  regular_stamps,   volume_without_price,
        repeated_trades,  mid_for_price,    leaping_prices,   unread_instruments}) {
    if (Finding found = check(table, reading)) notes.push_back(std::move(*found));
  }
  return notes;
}

}  // namespace durcast::detail
