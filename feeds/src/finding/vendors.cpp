#include "finding/vendors.hpp"

#include <algorithm>
#include <set>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using enum Vendor::SymbolIn;
constexpr std::string_view new_york = "America/New_York";

constexpr Vendor binance(std::string_view title, std::string_view signature, std::string_view shape,
                         std::string_view header, std::string_view id_name, Ids ids) {
  return {.format = "binance",
          .title = title,
          .signature = signature,
          .shape = shape,
          .header = header,
          .symbol_in = start_of_file_name,
          .id_name = id_name,
          .ids = ids};
}
constexpr Vendor not_ticks_of_tardis(std::string_view signature) {
  return {.format = "tardis",
          .signature = signature,
          .refusal = "of Tardis's files, only trades and quotes are ticks"};
}
constexpr Vendor daily_taq(std::string_view signature) {
  return {.format = "taq",
          .title = "Daily TAQ {}",
          .signature = signature,
          .market_zone = new_york,
          .time_format = "hhmmss",
          .dated_by_name = true,
          .last_row = "END"};
}
constexpr Vendor wrds(std::string_view signature) {
  return {.format = "wrds", .title = "WRDS TAQ", .signature = signature, .market_zone = new_york};
}
constexpr Vendor dukascopy(std::string_view signature) {
  return {.format = "dukascopy",
          .title = "Dukascopy",
          .signature = signature,
          .time_format = "dmy",
          .symbol_in = currency_pair_in_file_name};
}

/// The first that fits is taken. Under --format, that format's last entry fits any table.
constexpr Vendor vendors[] = {
    binance("Binance aggTrades", "aggtradeid price quantity isbestmatch", "nnnnnnbb",
            "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker,"
            "is_best_match",
            "aggtradeid", Ids::consecutive),
    binance("Binance aggTrades", "aggtradeid price quantity", "nnnnnnb",
            "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker",
            "aggtradeid", Ids::consecutive),
    binance("Binance bookTicker", "updateid bestbidprice bestbidqty bestaskprice", "nnnnnee",
            "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,transaction_time,"
            "event_time",
            "", Ids::none),
    binance("Binance trades", "id price qty isbuyermaker isbestmatch", "nnnnnbb",
            "id,price,qty,quote_qty,time,is_buyer_maker,is_best_match", "id", Ids::consecutive),
    // The ids of single futures trades skip without any being lost.
    binance("Binance trades", "id price qty isbuyermaker", "nnnnnb",
            "id,price,qty,quote_qty,time,is_buyer_maker", "id", Ids::rising),
    not_ticks_of_tardis("exchange localtimestamp price issnapshot"),
    not_ticks_of_tardis("exchange localtimestamp fundingrate"),
    not_ticks_of_tardis("exchange localtimestamp strikeprice"),
    {.format = "tardis",
     .title = "Tardis {}",
     .signature = "exchange symbol timestamp localtimestamp",
     .one_symbol = true,
     .blank_side_is_empty = true},
    daily_taq("time symbol sequencenumber salecondition"),
    daily_taq("time symbol sequencenumber quotecondition"),
    wrds("symbol date time price g127"),
    wrds("symbol date time bid ofr mmid"),
    wrds("timem symroot"),
    dukascopy("gmttime bid ask askvolume"),
    dukascopy("localtime bid ask askvolume"),
    // HistData keeps to UTC-5 all year, which the zone database names with the opposite sign.
    {.format = "histdata",
     .title = "HistData",
     .signature = "time bid ask histdatavolume",
     .shape = "hnnn",
     .header = "time,bid,ask,histdata_volume",
     .stamp_zone = "Etc/GMT+5",
     .symbol_in = currency_pair_in_file_name},
    {.format = "truefx",
     .title = "TrueFX",
     .signature = "pair truefxtime bid ask",
     .shape = "stnn",
     .header = "pair,truefx_time,bid,ask",
     .stamp_zone = "UTC",
     .symbol_in = currency_pair_in_file_name},
    {.format = "databento-csv", .signature = "tsevent rtype", .has_ask_side = true},
    {.format = "databento-csv", .signature = "tsevent action", .has_ask_side = true},
    // CTP, the interface of China's futures exchanges.
    {.signature = "updatetime updatemillisec lastprice volume", .total_name = "volume"},
    // Some of Databento's columns, or NautilusTrader's.
    {.signature = "tsevent", .has_ask_side = true},
    {}};

std::string shape_of(std::span<const std::string_view> row) {
  constexpr std::size_t date_digits = 8;
  constexpr std::size_t shortest_stamp = 17;
  constexpr std::size_t millisecond_digits = 13;
  std::string shape;
  for (const std::string_view field : row) {
    const std::string word = lower_case(field);
    const std::size_t digits = std::min(word.find_first_not_of("0123456789"), word.size());
    if (word == "true" || word == "false") {
      shape += 'b';
    } else if (digits == date_digits && word.size() >= shortest_stamp && word[digits] == ' ') {
      shape += word.find(':') == std::string::npos ? 'h' : 't';
    } else if (digits > 0 && word.find_first_not_of("0123456789.,e+-") == std::string::npos) {
      shape += digits == word.size() && digits >= millisecond_digits ? 'e' : 'n';
    } else {
      shape += 's';
    }
  }
  return shape;
}

/// A price and a size have the same shape, but only an ask is within an eighth of the bid.
bool could_be_quote(std::string_view bid, std::string_view ask) {
  Price low;
  Price high;
  return parse_price(bid, low) != DecimalFault::none ||
         parse_price(ask, high) != DecimalFault::none ||
         std::abs(high.billionths - low.billionths) <= low.billionths / 8;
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

const Vendor& vendor_of(std::span<const std::string> names, std::string_view format) {
  std::set<std::string, std::less<>> plain = {""};
  for (const std::string& name : names) plain.insert(plain_name(name));
  const Vendor* found = &vendors[std::size(vendors) - 1];
  for (const Vendor& vendor : vendors) {
    if (!format.empty() && format != vendor.format) continue;
    found = &vendor;
    if (std::ranges::all_of(split(vendor.signature, ' '),
                            [&](std::string_view name) { return plain.contains(name); }))
      break;
  }
  return *found;
}

std::vector<std::string_view> vendor_header(std::span<const std::string_view> row,
                                            std::string_view format) {
  const std::string shape = shape_of(row);
  const auto fits = [](char found, char wanted) {
    return found == wanted || (found == 'e' && wanted == 'n');
  };
  for (const Vendor& vendor : vendors) {
    if ((format.empty() || format == vendor.format) &&
        std::ranges::equal(shape, vendor.shape, fits) &&
        (!format.empty() || vendor.format != "truefx" || could_be_quote(row[2], row[3])))
      return split(vendor.header, ',');
  }
  return {};
}

void apply_vendor(const Vendor& vendor, const std::string& file_name, Reading& reading) {
  const std::string_view kind = reading.kind == RowKind::quote ? "quotes" : "trades";
  if (!vendor.title.empty()) reading.format = fmt::format(fmt::runtime(vendor.title), kind);
  reading.market_zone = vendor.market_zone;
  if (!vendor.stamp_zone.empty()) reading.stamps.zone = vendor.stamp_zone;
  if (!vendor.time_format.empty() && !(vendor.dated_by_name && reading.stamps.are_dated))
    reading.stamps.format = vendor.time_format;
  if (vendor.symbol_in == currency_pair_in_file_name) reading.symbol = currency_pair_in(file_name);
  if (vendor.symbol_in == start_of_file_name) {
    const auto end = file_name.find('-' + std::string(split(vendor.title, ' ').back()));
    if (end != std::string::npos) reading.symbol = file_name.substr(0, end);
  }
  if (vendor.ids != Ids::none && reading.roles.has(Role::id)) reading.ids = vendor.ids;
  if (vendor.has_ask_side) reading.side_codes.emplace_back("a", Side::sell);
  reading.one_symbol = vendor.one_symbol;
  reading.blank_side_is_empty = vendor.blank_side_is_empty;
}

}  // namespace durcast::detail
