#include "decoding/row_decoder.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

/// MetaTrader's flags say what changed: 2 the bid, 4 the ask, 8 the last price and 16 its volume.
constexpr std::uint64_t buy_flag = 32;
constexpr std::uint64_t sell_flag = 64;
constexpr std::uint64_t trade_flags = 8 | 16 | buy_flag | sell_flag;

/// Whether the cell is a sentinel for a missing price. Platforms write the largest integer, float
/// or double, and a frame may have infinity for a bid or an ask.
bool is_missing_price_sentinel(const Cell& cell, Role role) {
  // Sentinels are often printed with few digits, so compare with this relative tolerance.
  constexpr double rounding = 0.005;
  const auto is_it = [size = std::abs(cell.rough_number())](double largest) {
    return std::abs(size / largest - 1) < rounding;
  };
  return is_it(0x1p63) || is_it(FLT_MAX) || is_it(DBL_MAX) ||
         (role != Role::price && is_among(lower_case(cell.label()), "inf -inf infinity -infinity"));
}

/// Builds an event in place, since copying a whole new one stalls the processor.
Event& add(std::vector<Event>& events, EventKind kind, Symbol symbol, Time time) {
  Event& event = events.emplace_back();
  event.time = time;
  event.symbol = symbol;
  event.kind = kind;
  return event;
}

std::optional<std::uint64_t> whole_in(const Cell& cell) {
  const auto number = cell.whole_number();
  if (!number || *number < 0 || *number > UINT64_MAX) return {};
  return static_cast<std::uint64_t>(*number);
}

}  // namespace

std::uint64_t id_of(const Cell& cell) {
  if (const auto number = cell.whole_number())
    return static_cast<std::uint64_t>(std::max<Int128>(*number, 0));
  std::string room;
  return cell.is_blank() ? 0 : std::hash<std::string_view>{}(cell.label(room));
}

RowDecoder::RowDecoder(Reading reading, Context context, ReadControl& control)
    : context_(std::move(context)),
      control_(control),
      options_(control.options),
      filtered_(!options_.venues.empty() || options_.drop_corrected ||
                !options_.keep_conditions.empty() || !options_.drop_conditions.empty()) {
  use_reading(std::move(reading));
}

void RowDecoder::use_reading(Reading reading) {
  const Reading old = std::exchange(reading_, std::move(reading));
  const Roles& roles = reading_.roles;
  const auto ahead = [this](std::vector<std::size_t> columns) {
    return context_.look_ahead ? context_.look_ahead(std::move(columns)) : LookAhead{};
  };
  if (!numbers_.has_mark()) {
    const bool point = context_.delimiter == 0 && options_.decimal.empty();
    numbers_ = NumberReader(
        point ? "point" : options_.decimal, context_.delimiter,
        ahead({roles[Role::price], roles[Role::volume], roles[Role::bid], roles[Role::ask]}));
  }
  if (old.stamps.format != reading_.stamps.format || old.stamps.date != reading_.stamps.date ||
      old.stamps.zone != reading_.stamps.zone || old.roles[Role::time] != roles[Role::time] ||
      old.roles[Role::date] != roles[Role::date]) {
    stamps_ =
        StampColumn(options_.time_format.empty() ? reading_.stamps.format : options_.time_format,
                    options_.date.empty() ? reading_.stamps.date : parse_date(options_.date),
                    ahead({roles[Role::date], roles[Role::time]}));
    use_zone(zone_);
  }
  covariate_columns_ = covariate_columns(options_.covariates, reading_.names);
  if (reading_.stamps.are_dated) stamps_.allow_bare_dates();
  if (is_printable_utf8(reading_.symbol))
    symbol_ = Symbol(reading_.symbol.substr(0, Symbol::max_length));
  reading_.marks_trades |= old.marks_trades && old.roles[Role::type] == roles[Role::type];
}

void RowDecoder::use_zone(const Zone& zone) {
  zone_ = zone;
  // Precedence: the zone that the table declares, an explicit --tz, the table's market zone, and
  // last `zone`, which may be another input's default.
  const std::string& own =
      !reading_.stamps.zone.empty() || (!options_.zone.empty() && !options_.zone_is_default)
          ? reading_.stamps.zone
          : reading_.market_zone;
  stamps_.use_zone(own.empty() ? zone_ : Zone(own), options_.sort || reading_.newest_first);
}

bool RowDecoder::has_plain_rows(std::size_t width) const {
  static constexpr Role special[] = {Role::suffix,       Role::type,  Role::subsecond,
                                     Role::total_volume, Role::flags, Role::contract};
  const Roles& roles = reading_.roles;
  const auto is_plain = [&](std::size_t column) {
    return column < width || column == no_column || column == roles[Role::symbol] ||
           (column == roles[Role::date] && reading_.stamps.are_dated);
  };
  const auto is_missing = [](std::size_t column) { return column == no_column; };
  return !filtered_ && std::ranges::all_of(covariate_columns_, is_missing) &&
         std::ranges::all_of(roles.columns, is_plain) &&
         std::ranges::none_of(special, [&](Role role) { return roles.has(role); }) &&
         reading_.stamps.unpadded_places == 0 && !reading_.signed_sizes &&
         !reading_.blank_zero_prices && !reading_.blank_zero_sizes &&
         (reading_.kind != RowKind::quote || !roles.has(Role::venue));
}

void RowDecoder::decode(std::span<const Cell> cells, std::vector<Event>& events) {
  cells_ = cells;
  if (reading_.sparse && !has_tick_fields()) return;
  if (reading_.blank_zero_prices) blank_zeros();
  const RowType type = row_type();
  if ((type != RowType::trade && !is_tick(type)) || (filtered_ && !passes_options())) return;
  if (reading_.roles.has(Role::symbol)) find_symbol();
  const Time time = read_time();
  if (has(Role::contract)) mark_roll(time, events);
  add_covariates(time, events);
  const bool quote = !is_blank(Role::bid) || !is_blank(Role::ask);
  // The quote on a trade's row is the one that prevailed, so it comes first.
  if (quote || reading_.kind == RowKind::quote) {
    add_quote(time, events);
  } else if (reading_.kind == RowKind::typed && (type == RowType::bid || type == RowType::ask)) {
    add_side_of_quote(type, time, events);
  }
  const bool typed_as_trade = type == RowType::trade || may_be_trade(type);
  if (reading_.kind != RowKind::quote && typed_as_trade && shows_trade(quote))
    add_trade(time, events);
}

/// A record without tick values is a message such as a heartbeat, unless the table has only times.
bool RowDecoder::has_tick_fields() {
  static constexpr Role values[] = {Role::price, Role::volume, Role::total_volume,
                                    Role::side,  Role::bid,    Role::ask};
  if (std::ranges::any_of(values, [this](Role role) { return has(role); })) return true;
  if (has(Role::time) && !has(Role::type)) {
    if (!reading_.roles.has_trade_values() && !reading_.roles.has(Role::bid)) return true;
    if (has(Role::symbol)) {
      throw std::invalid_argument(
          "its keys have no price, size, side, bid or ask; `columns` gives keys their roles");
    }
  }
  return leave_out("with no trade or quote among their keys");
}

void RowDecoder::blank_zeros() {
  blanked_.assign(cells_.begin(), cells_.end());
  cells_ = blanked_;
  for (const Role role : {Role::price, Role::bid, Role::ask, Role::volume, Role::side}) {
    // A trade that has a price keeps its size and its side.
    if ((role == Role::volume || role == Role::side) && !is_blank(Role::price)) break;
    if (has(role) && is_blank_or_zero(role)) blanked_[reading_.roles[role]] = Cell::of_text("");
  }
}

bool RowDecoder::is_blank_or_zero(Role role) const {
  const Cell& value = cell(role);
  if (!value.is_text()) return value.count == 0 && value.real == 0;
  return value.text.find_first_not_of("0.,") == std::string_view::npos || value.is_blank();
}

bool RowDecoder::leave_out(std::string_view reason) {
  control_.leave_out(reason);
  return false;
}

bool RowDecoder::passes_options() {
  if (!options_.venues.empty() && has(Role::venue) &&
      std::ranges::count(options_.venues, word(Role::venue)) == 0) {
    return leave_out("from other venues");
  }
  if (reading_.kind == RowKind::quote) return true;
  const std::string_view condition = is_blank(Role::condition) ? "" : word(Role::condition);
  if (condition.find_first_of(options_.drop_conditions) != std::string_view::npos ||
      (!options_.keep_conditions.empty() &&
       condition.find_first_not_of(options_.keep_conditions + ' ') != std::string_view::npos)) {
    return leave_out("for their sale condition");
  }
  return !options_.drop_corrected || is_blank_or_zero(Role::correction) ||
         leave_out("as corrected or cancelled");
}

RowType RowDecoder::row_type() {
  constexpr std::size_t most_remembered = 256;
  // A blank type counts as a trade.
  if (is_blank(Role::type)) return RowType::trade;
  const std::string_view name = word(Role::type);
  const auto look_up = [name] { return type_of_word(name); };
  const RowType type = types_.size() < most_remembered ? types_.find(name, look_up) : look_up();
  reading_.marks_trades |= type == RowType::trade;
  return type;
}

// In a table of nothing but trades, a word that is not known is likely a kind of trade.
bool RowDecoder::may_be_trade(RowType type) const {
  if (type != RowType::unknown && type != RowType::statistic) return false;
  return !reading_.marks_trades || (type == RowType::unknown && !has(Role::bid) &&
                                    reading_.kind != RowKind::typed && !is_blank(Role::volume));
}

bool RowDecoder::is_tick(RowType type) {
  if (type == RowType::correction) return leave_out("that correct or cancel earlier ones");
  if (type == RowType::liquidation) return leave_out("of liquidations");
  if (type == RowType::book_level)
    return (!is_blank(Role::bid) && is_blank(Role::price)) || leave_out("of book levels");
  if (type == RowType::unknown || type == RowType::statistic) {
    if (!reading_.marks_trades || !is_blank(Role::bid)) return true;
    const bool taken = may_be_trade(type);
    control_.warn(
        fmt::format("{}: rows of type {} are {}", context_.name, in_quotes(word(Role::type)),
                    taken ? "taken for trades"
                          : "not taken for trades; `columns=type=` takes every row for one"));
    return taken || leave_out("of other types");
  }
  if (has(Role::bid) || has(Role::ask) ||
      (reading_.kind == RowKind::typed && type != RowType::quote))
    return true;
  if (reading_.marks_trades) return leave_out("of quotes, in a table without bid and ask columns");
  throw AmbiguousInput(fmt::format(
      "type {} makes this row a quote, but there are no bid and ask columns. Give `columns={}` if "
      "the type says what the price is, or `columns=type=` if every row is a trade",
      in_quotes(word(Role::type)), reading_.choice(Role::type, reading_.roles[Role::type])));
}

void RowDecoder::find_symbol() {
  std::string_view name = word(Role::symbol);
  if (name.empty() && reading_.names_symbols)
    throw std::invalid_argument(has(Role::symbol) ? "the symbol is blank"
                                                  : "its keys have no symbol");
  if (!is_blank(Role::suffix)) name = room_.assign(name).append(".") += cell(Role::suffix).label();
  symbol_ = symbols_.find(name, [&] {
    if (!is_printable_utf8(name) &&
        std::ranges::any_of(name, [](char c) { return (c & 0x80) != 0; })) {
      throw std::invalid_argument(
          fmt::format("symbol {} is not UTF-8; name the encoding, as in `encoding=WINDOWS-1252`",
                      in_quotes(name)));
    }
    stamps_.expect_new_symbol();
    return Symbol(name);
  });
}

Time RowDecoder::read_time() {
  if (!has(Role::time)) throw std::invalid_argument("its keys have no time");
  const Time time = stamps_.read(cell(Role::time), cell(Role::date));
  const StampForm& form = reading_.stamps;
  if (form.unpadded_places > 0)
    return with_padded_fraction(time, cell(Role::time).text, form.unpadded_places);
  if (!has(Role::subsecond)) return time;
  const std::uint64_t count = whole(Role::subsecond);
  if (count >= static_cast<std::uint64_t>(std::chrono::seconds{1} / form.subsecond_unit)) {
    throw std::invalid_argument(
        fmt::format("subsecond {} is a second or more; `columns=subsecond=` ignores the column",
                    in_quotes(word(Role::subsecond))));
  }
  // A stamp that has its own fraction is not given another.
  if (time != std::chrono::floor<std::chrono::seconds>(time)) return time;
  return time + static_cast<std::int64_t>(count) * form.subsecond_unit;
}

/// Emits a gap when the futures contract changes. Prices are not adjusted at a roll, so the step
/// from one contract to the next must not count as a price move.
void RowDecoder::mark_roll(Time time, std::vector<Event>& events) {
  Earlier& earlier = slot(earlier_, symbol_.index());
  const std::uint64_t contract = id_of(cell(Role::contract));
  if (contract == 0 || contract == earlier.contract) return;
  if (contract == earlier.last_contract) {
    throw AmbiguousInput(
        fmt::format("contract {} comes back after another, so the two trade side by side. Give "
                    "`columns={}` to keep them apart, or `columns=contract=` to take them for one",
                    in_quotes(word(Role::contract)),
                    reading_.choice(Role::symbol, reading_.roles[Role::contract])));
  }
  // The first contract is named too, since a roll may come where two files meet.
  events.emplace_back(Event::gap(symbol_, time, GapCause::halt)).trade_id = contract;
  earlier = {.contract = contract, .last_contract = earlier.contract};
}

void RowDecoder::add_covariates(Time time, std::vector<Event>& events) {
  for (std::size_t i = 0; i < covariate_columns_.size(); ++i) {
    if (covariate_columns_[i] >= cells_.size()) continue;
    const std::string& name = options_.covariates[i];
    const double value = numbers_.read_covariate(cells_[covariate_columns_[i]], name);
    if (!std::isnan(value)) events.push_back(Event::covariate(symbol_, time, name, value));
  }
}

// A side with no orders reads as zero, so the quote is skipped and counted.
void RowDecoder::add_quote(Time time, std::vector<Event>& events) {
  const bool by_venue = reading_.kind == RowKind::quote && has(Role::venue);
  const bool blank_is_empty =
      by_venue || reading_.blank_side_is_empty || options_.sort || reading_.newest_first;
  Earlier& earlier = slot(earlier_, symbol_.index());
  const auto side = [&](Role role, Price unchanged) {
    if (!is_blank(role)) return price(role).value_or(Price{});
    return blank_is_empty ? Price{} : unchanged;
  };
  Event& quote = add(events, EventKind::quote, symbol_, time);
  quote.bid = side(Role::bid, earlier.bid);
  quote.ask = side(Role::ask, earlier.ask);
  earlier.bid = quote.bid;
  earlier.ask = quote.ask;
  if (by_venue) quote.trade_id = venue_code(word(Role::venue));
}

void RowDecoder::add_side_of_quote(RowType type, Time time, std::vector<Event>& events) {
  Earlier& earlier = slot(earlier_, symbol_.index());
  if (is_blank(Role::price)) return;
  (type == RowType::bid ? earlier.bid : earlier.ask) = price(Role::price).value_or(Price{});
  if (earlier.bid != Price{} && earlier.ask != Price{})
    events.push_back(Event::quote(symbol_, time, earlier.bid, earlier.ask));
}

bool RowDecoder::shows_trade(bool has_quote) {
  if (!is_blank(Role::flags) && (whole(Role::flags) & trade_flags) == 0) return false;
  if (reading_.blank_zero_sizes && is_blank_or_zero(Role::volume)) return false;
  if (has_quote && has(Role::price) && is_blank_or_zero(Role::price) &&
      is_blank_or_zero(Role::volume))
    return false;
  return !(has(Role::bid) || has(Role::ask)) || !is_blank(Role::price) || !is_blank(Role::volume) ||
         !is_blank(Role::side) || !is_blank(Role::total_volume) ||
         (!has_quote && leave_out("with neither a trade nor a quote"));
}

void RowDecoder::add_trade(Time time, std::vector<Event>& events) {
  Event& trade = add(events, EventKind::trade, symbol_, time);
  if (!is_blank(Role::price)) {
    trade.price = price(Role::price).value_or(Price::unknown());
  } else if (has(Role::price)) {
    // A trade with a withheld price is kept only if a size or a running total shows that it
    // happened.
    if (is_blank_or_zero(Role::volume) && !has(Role::total_volume))
      throw std::invalid_argument("the price is empty");
    if (!std::exchange(lacks_prices_, true))
      control_.note(
          context_.name +
          ": some trades have a size but no price, and are kept with their price unknown");
  }
  trade.side = taker_side();
  if (has(Role::id))
    trade.trade_id = reading_.ids == Ids::labels ? id_of(cell(Role::id)) : whole(Role::id);
  if (!take_size(trade)) {
    events.pop_back();
  } else if (!is_blank(Role::venue) && options_.venues.empty()) {
    observe_venue(symbol_, word(Role::venue));
  }
}

bool RowDecoder::observe_venue(Symbol symbol, std::string_view venue) {
  if (pools_venues_) return false;
  std::string& latest = slot(latest_venues_, symbol.index());
  if (venue != latest && !Cell::of_text(venue).is_blank())
    pools_venues_ = control_.observe_venue(symbol, latest = venue);
  return !pools_venues_;
}

bool RowDecoder::take_rise_of_total(Event& trade) {
  // A falling total starts a new day if it falls by more than half or follows a pause longer than
  // this. Otherwise the snapshot merely arrived late.
  constexpr std::chrono::hours night{1};
  const Int128 total = number(Role::total_volume, true).value_or(0);
  Earlier& earlier = slot(earlier_, trade.symbol.index());
  const Int128 before = std::exchange(earlier.total_volume, total);
  const Int128 highest = earlier.highest_total;
  const Time last_time = std::exchange(earlier.total_time, trade.time);
  const bool new_day = total < before && (total < before / 2 || trade.time > last_time + night);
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

/// Sets the trade's size. Returns false if the running total shows that nothing has traded.
bool RowDecoder::take_size(Event& trade) {
  if (has(Role::total_volume)) return take_rise_of_total(trade);
  if (has(Role::volume)) trade.size = {number(Role::volume, options_.needed.sizes).value_or(0)};
  if (!reading_.signed_sizes || trade.size == Size{}) return true;
  if (trade.side == Side::unknown) trade.side = trade.size < Size{} ? Side::sell : Side::buy;
  if (trade.size < Size{}) trade.size.billionths *= -1;
  return true;
}

std::optional<Side> RowDecoder::side_in(std::string_view word) const {
  const Role role = reading_.roles.side_role();
  if (role == Role::buyer_is_maker) {
    const auto truth = truth_of_word(word);
    return truth ? std::optional(*truth ? Side::sell : Side::buy) : std::nullopt;
  }
  const auto side = side_of_word(word, reading_.side_codes);
  return side && role == Role::maker_side ? opposite(*side) : side;
}

Side RowDecoder::taker_side() {
  if (const Role role = reading_.roles.side_role(); has(role)) {
    if (const auto side = side_in(word(role))) return *side;
    refuse_if_needed(
        role, options_.needed.sides,
        role == Role::buyer_is_maker
            ? fmt::format("is_buyer_maker {} is not true or false", in_quotes(word(role)))
            : fmt::format("side {} is none of buy, sell, B, S, 1, -1 or empty; `columns=side=` "
                          "ignores the column",
                          in_quotes(word(role))));
  }
  if (is_blank(Role::flags)) return Side::unknown;
  const std::uint64_t flags = whole(Role::flags) & (buy_flag | sell_flag);
  return flags == buy_flag ? Side::buy : flags == sell_flag ? Side::sell : Side::unknown;
}

void RowDecoder::observe(std::span<const Event> events) {
  if (!reading_.roles.has(Role::bid) || events.empty()) return;
  const std::size_t per_row = reading_.kind == RowKind::quote ? 1 : 2;
  for (std::size_t i = reading_.roles.has(Role::symbol) ? 0 : events.size() - per_row;
       i < events.size(); i += per_row) {
    Earlier& earlier = slot(earlier_, events[i].symbol.index());
    earlier.bid = events[i].bid;
    earlier.ask = events[i].ask;
  }
}

[[gnu::always_inline]] inline std::optional<Int128> RowDecoder::number(Role role, bool needed) {
  const std::int64_t plain = numbers_.read_short(cell(role));
  return plain >= 0 ? plain : any_number(role, needed);
}

std::optional<Int128> RowDecoder::any_number(Role role, bool needed) {
  const bool is_size = role == Role::volume || role == Role::total_volume;
  Int128 billionths = 0;
  DecimalFault fault = DecimalFault::none;
  try {
    fault = numbers_.read(cell(role), billionths);
  } catch (const std::exception& error) {
    if (needed) throw;
    refuse_if_needed(role, false, error.what());
    return {};
  }
  if (!is_size && (billionths >= price_limit || billionths <= -price_limit))
    fault = DecimalFault::too_large;
  if (fault == DecimalFault::none) [[likely]] {
    return billionths;
  }
  // Rounding a price could hide its moves, but rounding a size to nine places is harmless.
  if (fault == DecimalFault::too_fine && is_size) {
    if (!std::exchange(rounds_sizes_, true)) {
      control_.note(fmt::format("{}: sizes such as {} are rounded to nine decimal places",
                                context_.name, in_quotes(word(role))));
    }
    return billionths;
  }
  if (!is_size && is_missing_price_sentinel(cell(role), role)) return {};
  refuse_if_needed(role, needed,
                   word(role).empty() ? fmt::format("the {} is empty", name_of(role))
                                      : fmt::format("{} {} {}", name_of(role),
                                                    in_quotes(word(role)), describe(fault)));
  return {};
}

// Prices are always required if the input may hold only quotes, because the default stream for such
// an input follows their prices.
[[gnu::always_inline]] inline std::optional<Price> RowDecoder::price(Role role) {
  const auto billionths = number(
      role, options_.needed.prices || reading_.kind == RowKind::quote || reading_.may_lack_trades);
  return billionths ? std::optional(Price{static_cast<std::int64_t>(*billionths)}) : std::nullopt;
}

std::uint64_t RowDecoder::whole(Role role) const {
  if (const auto number = whole_in(cell(role))) return *number;
  throw std::invalid_argument(
      fmt::format("{} {} is not a whole number", name_of(role), in_quotes(cell(role).label())));
}

void RowDecoder::refuse_if_needed(Role role, bool needed, const std::string& fault) {
  if (needed) throw std::invalid_argument(fault);
  if (std::exchange(warned_.at(static_cast<std::size_t>(role)), true)) return;
  control_.warn(fmt::format("{}: {}. No stream needs the {}, so it is left unknown in such rows",
                            context_.name, fault, name_of(role)));
}

}  // namespace durcast::detail
