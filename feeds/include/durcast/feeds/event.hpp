#pragma once

#include <bit>
#include <chrono>
#include <compare>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

namespace durcast {

using Duration = std::chrono::nanoseconds;
/// Nanoseconds since 1970, UTC.
using Time = std::chrono::sys_time<Duration>;

namespace detail {
__extension__ using Int128 = __int128;
inline constexpr std::int64_t billion = 1'000'000'000;
}  // namespace detail

constexpr double to_seconds(Duration duration) {
  return static_cast<double>(duration.count()) / 1e9;
}

/// Reads ISO 8601; a stamp without an offset is UTC. Throws std::invalid_argument.
Time parse_time(std::string_view text);
/// ISO 8601 in UTC, exact to the nanosecond.
std::string to_string(Time time);

/// An exact price, in billionths, below 4 billion in magnitude.
struct Price {
  std::int64_t billionths = 0;

  /// Throws std::invalid_argument.
  static Price parse(std::string_view text);
  /// The price of a trade whose feed does not give one.
  static constexpr Price unknown() { return {std::numeric_limits<std::int64_t>::min()}; }
  friend constexpr auto operator<=>(Price, Price) = default;
};

/// An exact quantity, in billionths.
struct Size {
  detail::Int128 billionths = 0;

  /// Throws std::invalid_argument.
  static Size parse(std::string_view text);
  static constexpr Size units(std::int64_t count) {
    return {detail::Int128{count} * detail::billion};
  }
  friend constexpr auto operator<=>(Size, Size) = default;
};

std::string to_string(Price price);
std::string to_string(Size size);

/// A handle to an instrument's name. Names are kept for the life of the process.
class Symbol {
 public:
  static constexpr std::size_t max_count = std::size_t{1} << 20;
  static constexpr std::size_t max_length = 255;

  /// The unnamed symbol of a table that has no symbol column.
  constexpr Symbol() = default;
  /// Takes a lock, so make each symbol once and copy it. Throws std::invalid_argument if the name
  /// is not printable UTF-8 or a limit is passed.
  explicit Symbol(std::string_view name);

  [[nodiscard]] std::string_view name() const noexcept;
  /// Small and dense, but it depends on the order in which names were first seen.
  [[nodiscard]] constexpr std::uint32_t index() const noexcept { return index_; }
  friend constexpr bool operator==(Symbol, Symbol) = default;

 private:
  std::uint32_t index_ = 0;
};

/// The side of the order that took liquidity.
enum class Side : std::uint8_t { unknown, buy, sell };

enum class EventKind : std::uint8_t { trade, quote, gap, covariate };

/// Why events may be missing. Inputs never report `closed`; the engine infers market closures from
/// the timestamps.
enum class GapCause : std::uint8_t { disconnect, lost_sequence, overflow, halt, closed };
std::string_view to_string(GapCause cause);

/// The key that identifies a covariate in events and journals: the FNV-1a hash of its name.
constexpr std::int64_t covariate_key(std::string_view name) {
  std::uint64_t hash = 0xCBF2'9CE4'8422'2325;
  for (const char c : name) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100'0000'01B3;
  return static_cast<std::int64_t>(hash);
}

/// One trade, one best bid and offer, notice of a gap, or a covariate's new value.
struct Event {
  Size size;
  Time time;
  Price price = Price::unknown();
  Price bid;
  Price ask;
  /// Zero, or an id that rises with each of the symbol's trades. A trade whose id does not rise is
  /// a duplicate, except that a lower id with a new timestamp means that the ids have restarted.
  std::uint64_t trade_id = 0;
  Symbol symbol;
  EventKind kind = EventKind::trade;
  Side side = Side::unknown;
  GapCause cause = GapCause::disconnect;

  static constexpr Event trade(Symbol symbol, Time time, Price price = Price::unknown(),
                               Size size = {}, Side side = Side::unknown) {
    return {.size = size, .time = time, .price = price, .symbol = symbol, .side = side};
  }
  static constexpr Event quote(Symbol symbol, Time time, Price bid, Price ask) {
    return {.time = time, .bid = bid, .ask = ask, .symbol = symbol, .kind = EventKind::quote};
  }
  static constexpr Event gap(Symbol symbol, Time time, GapCause cause) {
    return {.time = time, .symbol = symbol, .kind = EventKind::gap, .cause = cause};
  }
  /// The value applies to the symbol's spells that open at later events, so push a covariate before
  /// the tick that it belongs to.
  static constexpr Event covariate(Symbol symbol, Time time, std::string_view name, double value) {
    return {.time = time,
            .bid = {covariate_key(name)},
            .ask = {std::bit_cast<std::int64_t>(value)},
            .symbol = symbol,
            .kind = EventKind::covariate};
  }

  /// A trade or a quote.
  [[nodiscard]] constexpr bool is_tick() const { return kind <= EventKind::quote; }
  // A covariate event's key and value, which are stored in `bid` and `ask`.
  [[nodiscard]] constexpr std::int64_t key() const { return bid.billionths; }
  [[nodiscard]] constexpr double value() const { return std::bit_cast<double>(ask.billionths); }
};
static_assert(sizeof(Event) == 64, "an event fills one cache line");

}  // namespace durcast
