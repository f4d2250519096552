// What each vendor's tables leave unsaid: column names, zone, time unit, symbol and date.

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "table/layout.hpp"
#include "table/words.hpp"
#include "text/decimal.hpp"

namespace durcast::detail {
namespace {

/// A letter for each field: b boolean, e epoch count of milliseconds or finer, h HistData's stamp,
/// t TrueFX's, n another number, and s anything else.
std::string shape_of(std::span<const std::string_view> row) {
  std::string shape;
  for (const std::string_view field : row) {
    const std::string word = lower_case(field);
    const std::size_t digits = std::min(word.find_first_not_of("0123456789"), word.size());
    if (word == "true" || word == "false") {
      shape += 'b';
    } else if (digits == 8 && word.size() >= 17 && word[8] == ' ') {
      shape += word.find(':') == std::string::npos ? 'h' : 't';
    } else if (digits > 0 && word.find_first_not_of("0123456789.,e+-") == std::string::npos) {
      shape += digits == word.size() && digits >= 13 ? 'e' : 'n';
    } else {
      shape += 's';
    }
  }
  return shape;
}

/// A price and a size have the same shape.
bool could_be_quote(std::string_view bid, std::string_view ask) {
  Price low;
  Price high;
  return parse_price(bid, low) != DecimalFault::none ||
         parse_price(ask, high) != DecimalFault::none ||
         std::abs(high.billionths - low.billionths) <= low.billionths / 8;
}

struct Headerless {
  std::string_view format;
  /// As `shape_of` writes it, except that n also matches an e.
  std::string_view shape;
  std::string_view names;
};

constexpr Headerless headerless[] = {
    {"binance", "nnnnnbb", "id,price,qty,quote_qty,time,is_buyer_maker,is_best_match"},
    {"binance", "nnnnnb", "id,price,qty,quote_qty,time,is_buyer_maker"},
    {"binance", "nnnnnnbb",
     "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker,is_"
     "best_match"},
    {"binance", "nnnnnnb",
     "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker"},
    {"binance", "nnnnnee",
     "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,transaction_time,event_"
     "time"},
    {"histdata", "hnnn", "time,bid,ask,histdata_volume"},
    {"truefx", "stnn", "pair,time,bid,ask"}};

std::size_t find_name(const TableLayout& layout, std::string_view plain) {
  const auto found = std::ranges::find(layout.names, plain, plain_name);
  return found == layout.names.end() ? TableLayout::absent
                                     : static_cast<std::size_t>(found - layout.names.begin());
}

std::string vendor_of(const TableLayout& layout) {
  const auto has = [&](std::string_view plain) {
    return find_name(layout, plain) != TableLayout::absent;
  };
  if (has("aggtradeid") || (has("isbuyermaker") && has("id")) ||
      (has("updateid") && has("bestbidqty")))
    return "binance";
  if (has("localtimestamp") && has("exchange")) return "tardis";
  if (has("sequencenumber") && (has("salecondition") || has("quotecondition"))) return "taq";
  if (has("timem") || has("symroot") || has("g127") || has("mmid")) return "wrds";
  if ((has("gmttime") || has("localtime")) && has("askvolume")) return "dukascopy";
  if (layout.has_header) return "table";
  return has("histdatavolume") ? "histdata" : has("pair") ? "truefx" : "table";
}

/// The runs of letters and digits.
std::vector<std::string> words_in(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return std::string_view("-_. ").find(c) != std::string_view::npos; }, ' ');
  const auto words = split(name, ' ');
  return {words.begin(), words.end()};
}

/// The first word of six capitals, such as EURUSD.
std::string currency_pair_in(const std::string& file_name) {
  for (const std::string& word : words_in(upper_case(file_name))) {
    const std::string_view currencies = "USD EUR GBP JPY CHF AUD CAD NZD";
    const auto is_currency = [&](std::size_t at) {
      return std::ranges::count(split(currencies, ' '), word.substr(at, 3)) > 0;
    };
    if (word.size() == 6 && (is_currency(0) || is_currency(3))) return word;
  }
  return {};
}

void apply_binance(TableLayout& layout, const std::string& file_name) {
  const bool aggregate = find_name(layout, "aggtradeid") != TableLayout::absent;
  const std::string kind = layout.has(Role::bid) ? "bookTicker"
                           : aggregate           ? "aggTrades"
                                                 : "trades";
  layout.format = "Binance " + kind;
  if (const auto end = file_name.find('-' + kind); end != std::string::npos)
    layout.symbol = file_name.substr(0, end);
  if (!layout.has(Role::id) || layout.ids_only_show_resends) {
    layout[Role::id] = find_name(layout, aggregate ? "aggtradeid" : "id");
    layout.reasons.at(static_cast<std::size_t>(Role::id)) = "Binance's ids count up";
  }
  layout.drops_resends = layout.has(Role::id);
  layout.ids_only_show_resends = false;
  // The ids of single futures trades skip without any being lost.
  layout.consecutive_ids = aggregate || find_name(layout, "isbestmatch") != TableLayout::absent;
}

void apply_daily_taq(TableLayout& layout, const std::string& file_name,
                     const FeedOptions& options) {
  layout.format = layout.has(Role::bid) ? "Daily TAQ quotes" : "Daily TAQ trades";
  layout.has_trailer = true;
  if (layout.whole_stamps) return;
  layout.time_format = "hhmmss";
  layout.date = date_in_name(file_name);
  if (!layout.date && !layout.has(Role::date) && options.date.empty()) {
    throw std::invalid_argument(
        "Daily TAQ keeps its date in the file's name, and this name has none; give --date");
  }
}

void apply_fx(TableLayout& layout, const std::string& vendor, const std::string& file_name) {
  layout.format = vendor == "histdata" ? "HistData" : vendor == "truefx" ? "TrueFX" : "Dukascopy";
  layout.symbol = currency_pair_in(file_name);
  // HistData keeps to UTC-5 all year, which the zone database names with the opposite sign.
  if (vendor != "dukascopy") layout.zone = vendor == "histdata" ? "Etc/GMT+5" : "UTC";
  if (vendor == "dukascopy") layout.time_format = "dmy";
}

void apply_tardis(TableLayout& layout) {
  const auto has = [&](std::string_view plain) {
    return find_name(layout, plain) != TableLayout::absent;
  };
  if ((layout.has(Role::price) && has("issnapshot")) || has("fundingrate") || has("strikeprice"))
    throw std::invalid_argument("of Tardis's files, only trades and quotes are ticks");
  layout.format = layout.has(Role::bid) ? "Tardis quotes" : "Tardis trades";
  layout.one_symbol = true;
  layout.blank_side_is_empty = true;
}

}  // namespace

std::vector<std::chrono::local_days> dates_in_name(const std::string& file_name) {
  const std::vector<std::string> words = words_in(file_name);
  std::vector<std::chrono::local_days> found;
  for (std::size_t i = 0; i < words.size(); ++i) {
    std::string word = words[i];
    if (word.size() == 4 && i + 2 < words.size()) word += words[i + 1] + words[i + 2];
    if (word.size() != 8) continue;
    const auto date =
        parse_date(fmt::format("{}-{}-{}", word.substr(0, 4), word.substr(4, 2), word.substr(6)));
    if (date && std::ranges::count(found, *date) == 0) found.push_back(*date);
  }
  return found;
}

std::optional<std::chrono::local_days> date_in_name(const std::string& file_name) {
  const auto dates = dates_in_name(file_name);
  return dates.size() == 1 ? std::optional(dates[0]) : std::nullopt;
}

std::vector<std::string_view> vendor_header(std::span<const std::string_view> row,
                                            std::string_view format) {
  const std::string shape = shape_of(row);
  const auto fits = [](char found, char wanted) {
    return found == wanted || (found == 'e' && wanted == 'n');
  };
  for (const Headerless& vendor : headerless) {
    if ((format.empty() || format == vendor.format) &&
        std::ranges::equal(shape, vendor.shape, fits) &&
        (!format.empty() || vendor.format != "truefx" || could_be_quote(row[2], row[3])))
      return split(vendor.names, ',');
  }
  return {};
}

void apply_vendor(TableLayout& layout, const std::string& file_name, const FeedOptions& options) {
  const std::string vendor = options.format.empty() ? vendor_of(layout) : options.format;

  if (vendor == "binance") {
    apply_binance(layout, file_name);
  } else if (vendor == "tardis") {
    apply_tardis(layout);
  } else if (vendor == "taq" || vendor == "wrds") {
    layout.format = "WRDS TAQ";
    layout.zone = "America/New_York";
    if (vendor == "taq") apply_daily_taq(layout, file_name, options);
  } else if (vendor != "table") {
    apply_fx(layout, vendor, file_name);
  }
}

}  // namespace durcast::detail
