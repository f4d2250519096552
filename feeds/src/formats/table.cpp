#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>
#include <stdexcept>
#include <unordered_map>

#include <durcast/feeds/detail/source.hpp>
#include <durcast/feeds/detail/text/decimal.hpp>
#include <durcast/feeds/detail/text/text.hpp>

namespace durcast::detail {
namespace {

enum Role : std::uint8_t { stamp, symbol, price, size, side, bid, ask, venue, role_count };

constexpr std::array<std::string_view, role_count> role_names = {
    "time", "symbol", "price", "volume", "side", "bid", "ask", "venue"};

constexpr std::pair<std::string_view, Role> column_names[] = {
    {"time", stamp},    {"dt", stamp},      {"timestamp", stamp}, {"datetime", stamp},
    {"symbol", symbol}, {"ticker", symbol}, {"sym", symbol},      {"price", price},
    {"volume", size},   {"size", size},     {"qty", size},        {"quantity", size},
    {"amount", size},   {"side", side},     {"bid", bid},         {"bid_price", bid},
    {"ask", ask},       {"ofr", ask},       {"offer", ask},       {"ask_price", ask},
    {"ex", venue},      {"exchange", venue}};

bool is_missing(std::string_view text) { return text.empty() || text == "NA"; }

Side parse_side(std::string_view text) {
  const std::string word = lower_case(text);
  if (word == "buy" || word == "b" || word == "1" || word == "+1") return Side::buy;
  if (word == "sell" || word == "s" || word == "-1") return Side::sell;
  if (is_missing(text) || word == "unknown") return Side::unknown;
  throw std::invalid_argument(
      fmt::format("side {} is none of buy, sell, B, S, 1, -1 or empty", in_quotes(text)));
}

struct TextHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view text) const {
    return std::hash<std::string_view>{}(text);
  }
};

/// A table of trades, quotes or both, whose header names the columns.
class Table final : public RowSource {
 public:
  Table(RowReader reader, ReadControl& control)
      : RowSource(std::move(reader), control),
        header_(rows().fields().begin(), rows().fields().end()) {
    columns_.fill(absent);
    for (std::size_t column = 0; column < header_.size(); ++column) assign_role(column);
    if (!has(stamp)) fail_header("no column is named time or DT");
    if (has(bid) != has(ask)) fail_header(has(bid) ? "bid has no ask" : "ask has no bid");
    trades_ = has(price) || has(size) || has(side) || !has(bid);
    // Otherwise quotes under names unknown to us would be read as trades.
    const std::size_t known = header_.size() - unknown_columns_;
    if (!has(price) && !has(size) && !has(side) && !has(bid) && known < header_.size()) {
      fail_header("no column is named price, volume, side, bid or ask, and some are unknown");
    }
  }

  [[nodiscard]] InputInfo info() const override {
    return {.name = rows().name(),
            .format = "table",
            .columns = header_,
            .trades = trades_,
            .prices = has(price),
            .sizes = has(size),
            .sides = has(side),
            .quotes = has(bid)};
  }

  void use_zone(const Zone& zone) override { stamps_ = StampReader(zone); }

 private:
  static constexpr std::size_t absent = ~std::size_t{0};

  struct Instrument {
    Symbol symbol;
    std::optional<std::string> venue;
  };

  [[nodiscard]] bool has(Role role) const { return columns_[role] != absent; }
  [[nodiscard]] std::string_view field(Role role) const {
    return has(role) ? rows().fields()[columns_[role]] : std::string_view{};
  }

  void assign_role(std::size_t column) {
    const std::string name = lower_case(header_[column]);
    const auto* const match =
        std::ranges::find(column_names, name, &std::pair<std::string_view, Role>::first);
    if (match == std::end(column_names)) {
      ++unknown_columns_;
    } else if (has(match->second)) {
      rows().fail(fmt::format("columns {} and {} could both be the {}; rename one",
                              in_quotes(header_[columns_[match->second]]),
                              in_quotes(header_[column]), role_names[match->second]));
    } else {
      columns_[match->second] = column;
    }
  }

  [[noreturn]] void fail_header(std::string_view cause) const {
    rows().fail(fmt::format(
        "{} in the header {}. A table starts with column names, such as time,symbol,price,volume,"
        "side,bid,ask",
        cause, in_quotes(fmt::format("{}", fmt::join(header_, ",")))));
  }

  void decode(std::vector<Event>& events) override {
    rows().expect_fields(header_.size());
    Instrument& instrument = find_instrument();
    const Time time = stamps_.read(field(stamp));
    const bool quote = !is_missing(field(bid)) || !is_missing(field(ask));
    // The quote on a trade's row is the one that prevailed, so it comes first.
    if (quote || !trades_) {
      if (!trades_ && has(venue)) check_venue(instrument);
      events.push_back(Event::quote(instrument.symbol, time, quote_side(bid), quote_side(ask)));
    }
    if (quote && is_missing(field(price)) && is_missing(field(size)) && is_missing(field(side))) {
      return;
    }
    if (!trades_) return;
    Event& trade = events.emplace_back(Event::trade(instrument.symbol, time));
    if (has(price)) check(price, parse_price(field(price), trade.price));
    if (has(size)) check(size, parse_decimal(field(size), trade.size.billionths));
    if (has(side)) trade.side = parse_side(field(side));
  }

  /// An empty side reads as zero, so the quote is skipped and counted like any one-sided quote.
  [[nodiscard]] Price quote_side(Role role) const {
    Price value;
    if (!is_missing(field(role))) check(role, parse_price(field(role), value));
    return value;
  }

  void check(Role role, DecimalFault fault) const {
    if (fault != DecimalFault::none) [[unlikely]] {
      refuse(role, fault);
    }
  }

  [[noreturn]] void refuse(Role role, DecimalFault fault) const {
    throw std::invalid_argument(
        field(role).empty()
            ? fmt::format("the {} is empty", role_names[role])
            : fmt::format("{} {} {}", role_names[role], in_quotes(field(role)), describe(fault)));
  }

  Instrument& find_instrument() {
    if (!has(symbol)) return unnamed_;
    auto found = instruments_.find(field(symbol));
    if (found == instruments_.end()) {
      found = instruments_.emplace(field(symbol), Instrument{Symbol(field(symbol))}).first;
      stamps_.expect_new_symbol();
    }
    return found->second;
  }

  void check_venue(Instrument& instrument) const {
    if (!instrument.venue) instrument.venue = field(venue);
    if (*instrument.venue == field(venue)) return;
    throw std::invalid_argument(fmt::format(
        "quotes come from venues {} and {}, and mixing them gives false mids. Keep one venue's "
        "rows, or drop the {} column if these are already the best bid and offer",
        in_quotes(*instrument.venue), in_quotes(field(venue)),
        in_quotes(header_[columns_[venue]])));
  }

  std::vector<std::string> header_;
  std::array<std::size_t, role_count> columns_{};
  std::size_t unknown_columns_ = 0;
  bool trades_ = false;
  StampReader stamps_{Zone("")};
  Instrument unnamed_;
  std::unordered_map<std::string, Instrument, TextHash, std::equal_to<>> instruments_;
};

}  // namespace

std::unique_ptr<RowSource> open_table(RowReader rows, ReadControl& control) {
  return std::make_unique<Table>(std::move(rows), control);
}

}  // namespace durcast::detail
