#include "table/row_decoder.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "bytes/encoding.hpp"
#include "formats/event_reader.hpp"

namespace durcast::detail {
namespace {

/// MetaTrader's flags say what changed: 2 the bid, 4 the ask, 8 the last price and 16 its volume.
constexpr std::uint64_t buy_flag = 32;
constexpr std::uint64_t sell_flag = 64;
constexpr std::uint64_t trade_flags = 8 | 16 | buy_flag | sell_flag;

constexpr std::string_view sent_twice = "of trades that were sent twice";
/// A trade is known to be resent if it is among about so many of the latest.
constexpr std::size_t remembered_trades = std::size_t{1} << 14;

/// Remembers a trade, and says whether it already had. Distinct trades can share an id, so only one
/// that is the same in every way was resent.
[[gnu::always_inline]] inline bool was_seen(const Event& trade, std::uint64_t* recent) {
  constexpr std::uint64_t odd = 0x9E37'79B9'7F4A'7C15;
  const auto bits = [](auto number) { return static_cast<std::uint64_t>(number); };
  const std::uint64_t hash =
      (trade.trade_id + (bits(trade.symbol.index()) << 44)) * odd +
      (bits(trade.time.time_since_epoch().count()) ^ std::rotl(bits(trade.price.billionths), 21) ^
       std::rotl(bits(trade.size.billionths), 42));
  // Ids that count up, of one symbol or of all, then fill the table in order.
  const std::uint64_t place = trade.trade_id + bits(trade.symbol.index()) * 1021;
  return std::exchange(recent[place % remembered_trades], hash) == hash;
}

/// Builds an event in place, since copying a whole new one stalls the processor.
Event& add(std::vector<Event>& events, EventKind kind, Symbol symbol, Time time) {
  Event& event = events.emplace_back();
  event.time = time;
  event.symbol = symbol;
  event.kind = kind;
  return event;
}

}  // namespace

RowDecoder::RowDecoder(std::string name, const TableLayout& layout, NumberReader numbers,
                       LookAhead dates_ahead, ReadControl& control)
    : name_(std::move(name)),
      control_(control),
      options_(control.options),
      own_zone_(!layout.zone.empty()),
      unordered_(options_.sort || layout.newest_first),
      marks_trades_(layout.marks_trades),
      numbers_(std::move(numbers)),
      stamps_(options_.time_format.empty() ? layout.time_format : options_.time_format,
              options_.date.empty() ? layout.date : parse_date(options_.date),
              std::move(dates_ahead)) {
  use_layout(layout);
  if (own_zone_) stamps_.use_zone(Zone(layout.zone), unordered_);
  if (is_printable_utf8(layout.symbol))
    symbol_ = Symbol(layout.symbol.substr(0, Symbol::max_length));
  for (const std::string& note : layout.notes) {
    constexpr std::string_view warning = "warning: ";
    const std::size_t start = note.starts_with(warning) ? warning.size() : 0;
    control.note(std::string(note).insert(start, name_ + ": "));
  }
}

void RowDecoder::use_layout(const TableLayout& layout) {
  layout_ = &layout;
  trades_ = layout.holds_trades();
  filtered_ = !options_.venues.empty() || options_.drop_corrected ||
              !options_.keep_conditions.empty() || !options_.drop_conditions.empty();
  if (layout.drops_resends) recent_trades_.resize(remembered_trades);
}

void RowDecoder::use_zone(const Zone& zone) {
  if (!own_zone_) stamps_.use_zone(zone, unordered_);
}

void RowDecoder::decode(std::span<const std::string_view> fields, std::vector<Event>& events) {
  fields_ = fields;
  if (layout_->zero_is_blank) blank_zeros();
  const RowType type = has(Role::type) ? row_type() : RowType::trade;
  if ((type != RowType::trade && !is_tick(type)) || (filtered_ && !passes_options())) return;
  const Symbol symbol = find_symbol();
  const Time time = read_time();
  const bool quote = !is_missing(field(Role::bid)) || !is_missing(field(Role::ask));
  // The quote on a trade's row is the one that prevailed, so it comes first.
  if (quote || !trades_) {
    add_quote(symbol, time, events);
  } else if (layout_->quotes_by_type && (type == RowType::bid || type == RowType::ask)) {
    add_side_of_quote(type, symbol, time, events);
  }
  const bool typed_as_trade = type == RowType::trade || may_be_trade(type);
  if (trades_ && typed_as_trade && shows_trade(quote)) add_trade(symbol, time, events);
}

void RowDecoder::blank_zeros() {
  blanked_.assign(fields_.begin(), fields_.end());
  fields_ = blanked_;
  for (const Role role : {Role::price, Role::bid, Role::ask, Role::volume, Role::side}) {
    // A trade that has a price keeps its size and its side.
    if ((role == Role::volume || role == Role::side) && !is_missing(field(Role::price))) break;
    if (has(role) && is_nothing(role)) blanked_[(*layout_)[role]] = {};
  }
}

bool RowDecoder::is_nothing(Role role) const {
  return field(role).find_first_not_of("0.,") == std::string_view::npos || is_missing(field(role));
}

bool RowDecoder::leave_out(std::string_view reason) {
  control_.leave_out(reason);
  return false;
}

bool RowDecoder::passes_options() {
  if (!options_.venues.empty() && has(Role::venue) &&
      std::ranges::count(options_.venues, field(Role::venue)) == 0) {
    return leave_out("from other venues");
  }
  if (!trades_) return true;
  const std::string_view condition =
      is_missing(field(Role::condition)) ? "" : field(Role::condition);
  if (condition.find_first_of(options_.drop_conditions) != std::string_view::npos ||
      (!options_.keep_conditions.empty() &&
       condition.find_first_not_of(options_.keep_conditions + ' ') != std::string_view::npos)) {
    return leave_out("for their sale condition");
  }
  const std::string_view correction = field(Role::correction);
  return !options_.drop_corrected || is_missing(correction) ||
         correction.find_first_not_of("0.") == std::string_view::npos ||
         leave_out("as corrected or cancelled");
}

RowType RowDecoder::row_type() {
  constexpr std::size_t most_remembered = 256;
  const std::string_view word = field(Role::type);
  // A blank says nothing against the row.
  if (is_missing(word)) return RowType::trade;
  const RowType type = types_.size() < most_remembered
                           ? types_.find(
                                 word, [word] { return type_of_word(word); })
                           : type_of_word(word);
  marks_trades_ |= type == RowType::trade;
  return type;
}

// In a table of nothing but trades, a word that is not known is likely a kind of trade.
bool RowDecoder::may_be_trade(RowType type) const {
  if (type != RowType::unknown && type != RowType::statistic) return false;
  return !marks_trades_ || (type == RowType::unknown && !has(Role::bid) &&
                            !layout_->quotes_by_type && !is_missing(field(Role::volume)));
}

bool RowDecoder::is_tick(RowType type) {
  if (type == RowType::correction) return leave_out("that correct or cancel earlier ones");
  if (type == RowType::liquidation) return leave_out("of liquidations");
  if (type == RowType::book_level) {
    const bool is_best_quote = !is_missing(field(Role::bid)) && is_missing(field(Role::price));
    return is_best_quote || leave_out("of book levels");
  }
  if (type == RowType::unknown || type == RowType::statistic) {
    if (!marks_trades_ || !is_missing(field(Role::bid))) return true;
    if (may_be_trade(type)) {
      control_.warn(fmt::format("{}: rows of type {} are taken for trades", name_,
                                in_quotes(field(Role::type))));
      return true;
    }
    control_.warn(fmt::format(
        "{}: rows of type {} are not taken for trades; --columns type= takes every row for one",
        name_, in_quotes(field(Role::type))));
    return leave_out("of other types");
  }
  if (has(Role::bid) || (layout_->quotes_by_type && type != RowType::quote)) return true;
  if (marks_trades_) return leave_out("of quotes, in a table without bid and ask columns");
  throw AmbiguousInput(fmt::format(
      "type {} makes this row a quote, but there are no bid and ask columns. Give "
      "--columns {} if the type says what the price is, or --columns type= if every "
      "row is a trade",
      in_quotes(field(Role::type)), layout_->choice(Role::type, (*layout_)[Role::type])));
}

Symbol RowDecoder::find_symbol() {
  if (!has(Role::symbol)) return symbol_;
  std::string_view name = field(Role::symbol);
  if (!is_missing(field(Role::suffix)))
    name = joined_.assign(name).append(".").append(field(Role::suffix));
  return symbols_.find(name, [&] {
    stamps_.expect_new_symbol();
    if (name.empty())
      control_.note(name_ + ": a symbol is blank; such rows are one symbol with no name");
    if (is_printable_utf8(name) || !options_.encoding.empty()) return Symbol(name);
    const Symbol symbol(from_code_page(name, "WINDOWS-1252"));
    control_.note(
        name_ +
        ": its symbols are not UTF-8, and were read as Windows-1252; --encoding names another");
    return symbol;
  });
}

Time RowDecoder::read_time() {
  const Time time = stamps_.read(field(Role::time), field(Role::date));
  if (layout_->unpadded_places > 0)
    return with_padded_fraction(time, field(Role::time), layout_->unpadded_places);
  if (!has(Role::subsecond)) return time;
  const std::uint64_t count = whole(Role::subsecond);
  if (count >= static_cast<std::uint64_t>(std::chrono::seconds{1} / layout_->subsecond_unit)) {
    throw std::invalid_argument(
        fmt::format("subsecond {} is a second or more; --columns subsecond= ignores the column",
                    in_quotes(field(Role::subsecond))));
  }
  // A stamp that has its own fraction is not given another.
  if (time != std::chrono::floor<std::chrono::seconds>(time)) return time;
  return time + static_cast<std::int64_t>(count) * layout_->subsecond_unit;
}

// A side with no orders reads as zero, so the quote is skipped and counted.
void RowDecoder::add_quote(Symbol symbol, Time time, std::vector<Event>& events) {
  const bool by_venue = quotes_by_venue_ && has(Role::venue);
  Earlier& earlier = slot(earlier_, symbol.index());
  const auto side = [&](Role role, Price unchanged) {
    if (!is_missing(field(role))) return price(role);
    return by_venue || layout_->blank_side_is_empty || unordered_ ? Price{} : unchanged;
  };
  Event& quote = add(events, EventKind::quote, symbol, time);
  quote.bid = side(Role::bid, earlier.bid);
  quote.ask = side(Role::ask, earlier.ask);
  earlier.bid = quote.bid;
  earlier.ask = quote.ask;
  if (by_venue) quote.trade_id = venue_code(field(Role::venue));
}

void RowDecoder::add_side_of_quote(RowType type, Symbol symbol, Time time,
                                   std::vector<Event>& events) {
  Earlier& earlier = slot(earlier_, symbol.index());
  if (is_missing(field(Role::price))) return;
  (type == RowType::bid ? earlier.bid : earlier.ask) = price(Role::price);
  if (earlier.bid != Price{} && earlier.ask != Price{})
    events.push_back(Event::quote(symbol, time, earlier.bid, earlier.ask));
}

bool RowDecoder::shows_trade(bool has_quote) {
  if (!is_missing(field(Role::flags)) && (whole(Role::flags) & trade_flags) == 0) return false;
  if (layout_->sizeless_rows_repeat && is_nothing(Role::volume)) return false;
  if (has_quote && has(Role::price) && is_nothing(Role::price) && is_nothing(Role::volume))
    return false;
  return !has(Role::bid) || !is_missing(field(Role::price)) || !is_missing(field(Role::volume)) ||
         !is_missing(field(Role::side)) || !is_missing(field(Role::total_volume)) ||
         (!has_quote && leave_out("with neither a trade nor a quote"));
}

void RowDecoder::add_trade(Symbol symbol, Time time, std::vector<Event>& events) {
  Event& trade = add(events, EventKind::trade, symbol, time);
  if (has(Role::price)) trade.price = price(Role::price);
  trade.side = taker_side();
  if (has(Role::id)) trade.trade_id = whole(Role::id);
  if (!take_size(trade) || (layout_->drops_resends && is_resent(trade))) {
    events.pop_back();
    return;
  }
  if (has(Role::venue) && options_.venues.empty()) see_venue(symbol, field(Role::venue));
}

bool RowDecoder::see_venue(Symbol symbol, std::string_view venue) {
  if (pools_venues_) return false;
  std::string& latest = slot(latest_venues_, symbol.index());
  if (venue != latest && !is_missing(venue))
    pools_venues_ = control_.see_venue(symbol, latest = venue);
  return !pools_venues_;
}

bool RowDecoder::take_rise_of_total(Event& trade) {
  const Int128 total = number(Role::total_volume);
  Earlier& earlier = slot(earlier_, trade.symbol.index());
  const Int128 before = std::exchange(earlier.total_volume, total);
  const Int128 highest = earlier.highest_total;
  const Time last_time = std::exchange(earlier.total_time, trade.time);
  const bool new_day =
      total < before && (total < before / 2 || trade.time > last_time + std::chrono::hours{1});
  // The first total, and the first of a new day, show a trade but not its size.
  if (before < 0 || new_day) {
    earlier.highest_total = total;
    return total > 0;
  }
  if (total <= before || total == highest) return false;
  earlier.highest_total = std::max(highest, total);
  trade.size = {total - (total > highest ? highest : before)};
  return true;
}

/// False if the row shows that nothing has traded since the one before.
bool RowDecoder::take_size(Event& trade) {
  if (has(Role::total_volume)) return take_rise_of_total(trade);
  if (has(Role::volume)) trade.size = {number(Role::volume)};
  if (!layout_->signed_sizes || trade.size == Size{}) return true;
  if (trade.side == Side::unknown) trade.side = trade.size < Size{} ? Side::sell : Side::buy;
  if (trade.size < Size{}) trade.size.billionths *= -1;
  return true;
}

Side RowDecoder::side_in(std::string_view text) const {
  if (has(Role::buyer_is_maker)) {
    if (const auto truth = truth_of_word(text)) return *truth ? Side::sell : Side::buy;
    throw std::invalid_argument(
        fmt::format("is_buyer_maker {} is not true or false", in_quotes(text)));
  }
  const auto& codes = layout_->side_codes;
  const auto code = codes.empty() ? codes.end()
                                  : std::ranges::find(codes, lower_case(text),
                                                      &std::pair<std::string, Side>::first);
  const auto side = code == codes.end() ? side_of_word(text) : code->second;
  if (side) return has(Role::side) ? *side : opposite(*side);
  throw std::invalid_argument(fmt::format(
      "side {} is none of buy, sell, B, S, 1, -1 or empty; --columns side= ignores the column",
      in_quotes(text)));
}

Side RowDecoder::taker_side() const {
  for (const Role role : {Role::buyer_is_maker, Role::side, Role::maker_side}) {
    if (has(role)) return side_in(field(role));
  }
  if (is_missing(field(Role::flags))) return Side::unknown;
  const std::uint64_t flags = whole(Role::flags) & (buy_flag | sell_flag);
  return flags == buy_flag ? Side::buy : flags == sell_flag ? Side::sell : Side::unknown;
}

bool RowDecoder::is_resent(Event& trade) {
  const bool resent = trade.trade_id != 0 && was_seen(trade, recent_trades_.data());
  if (layout_->ids_only_show_resends) trade.trade_id = 0;
  return resent && !leave_out(sent_twice);
}

void RowDecoder::adopt(std::vector<Event>& events, std::size_t first,
                       std::vector<std::uint64_t>& places) {
  if (has(Role::bid) && events.size() > first) {
    const std::size_t per_row = trades_ ? 2 : 1;
    for (std::size_t i = has(Role::symbol) ? first : events.size() - per_row; i < events.size();
         i += per_row) {
      Earlier& earlier = slot(earlier_, events[i].symbol.index());
      earlier.bid = events[i].bid;
      earlier.ask = events[i].ask;
    }
  }
  if (layout_->drops_resends && trades_) drop_resent(events, first, places);
}

void RowDecoder::drop_resent(std::vector<Event>& events, std::size_t first,
                             std::vector<std::uint64_t>& places) {
  const std::size_t per_row = has(Role::bid) ? 2 : 1;
  const std::uint64_t kept_bits = layout_->ids_only_show_resends ? 0 : UINT64_MAX;
  std::uint64_t* const recent = recent_trades_.data();
  const std::span<Event> all = events;
  std::vector<std::size_t> resent;
  for (std::size_t i = first + per_row - 1; i < all.size(); i += per_row) {
    if (all[i].trade_id != 0 && was_seen(all[i], recent)) [[unlikely]] {
      resent.push_back(i);
    }
    all[i].trade_id &= kept_bits;
  }
  for (; !resent.empty(); resent.pop_back()) {
    const auto from_end = static_cast<std::ptrdiff_t>(events.size() - resent.back());
    events.erase(events.end() - from_end);
    places.erase(places.end() - from_end);
    leave_out(sent_twice);
  }
}

[[gnu::always_inline]] inline Int128 RowDecoder::number(Role role) {
  Int128 billionths = 0;
  if (const DecimalFault fault = numbers_.read(field(role), billionths);
      fault != DecimalFault::none) [[unlikely]] {
    excuse_or_refuse(role, fault);
  }
  return billionths;
}

// Rounding a price could hide its moves, but dust is next to nothing in any volume.
void RowDecoder::excuse_or_refuse(Role role, DecimalFault fault) {
  if (fault != DecimalFault::too_fine || (role != Role::volume && role != Role::total_volume))
    refuse(role, fault);
  if (std::exchange(rounds_sizes_, true)) return;
  control_.note(fmt::format("{}: sizes such as {} are rounded to nine decimal places", name_,
                            in_quotes(field(role))));
}

[[gnu::always_inline]] inline Price RowDecoder::price(Role role) {
  const Int128 billionths = number(role);
  if (billionths >= price_limit || billionths <= -price_limit) [[unlikely]] {
    refuse(role, DecimalFault::too_large);
  }
  return {static_cast<std::int64_t>(billionths)};
}

std::uint64_t RowDecoder::whole(Role role) const {
  std::string_view text = field(role);
  if (text.ends_with(".0")) text.remove_suffix(2);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc{} && end == text.data() + text.size()) return value;
  if (role == Role::id && layout_->ids_only_show_resends) return 0;
  throw std::invalid_argument(
      fmt::format("{} {} is not a whole number", name_of(role), in_quotes(text)));
}

void RowDecoder::refuse(Role role, DecimalFault fault) const {
  throw std::invalid_argument(
      field(role).empty()
          ? fmt::format("the {} is empty", name_of(role))
          : fmt::format("{} {} {}", name_of(role), in_quotes(field(role)), describe(fault)));
}

}  // namespace durcast::detail
