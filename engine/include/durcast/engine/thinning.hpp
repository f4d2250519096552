#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/calendar.hpp>
#include <durcast/feeds/event.hpp>
#include <durcast/models/model.hpp>
#include <durcast/models/seasonal.hpp>

namespace durcast {

enum class StreamKind : std::uint8_t { trade, price, volume, buy_volume, sell_volume, both_volume };

/// One way of thinning a symbol's events into spells.
struct Stream {
  StreamKind kind = StreamKind::trade;
  /// The price move or the volume that ends a spell; zero if it is yet to be chosen.
  Size threshold;
  /// The move is in basis points of the spell's starting price.
  bool relative = false;
  /// A price stream follows trade prices, not mids.
  bool trade_prices = false;
  /// A volume stream's spells start and end at quotes (Bauwens et al. 2000, §4.1).
  bool at_quotes = false;

  /// Reads "trade", "price:0.125", "price:5bp", "buy-volume:500", "volume:25000@quotes" and the
  /// like. Throws std::invalid_argument.
  static Stream parse(std::string_view text);
  [[nodiscard]] std::string name() const;
  [[nodiscard]] bool follows_quotes() const {
    return kind == StreamKind::price ? !trade_prices : at_quotes;
  }
  [[nodiscard]] bool needs_threshold() const {
    return kind != StreamKind::trade && threshold.billionths == 0;
  }
};

/// When a market is open.
struct Market {
  /// An IANA name; empty is UTC.
  std::string zone;
  /// Such as "09:30-16:00", "18:00-17:00" or "09:00-11:30,12:30-15:00"; "always" never closes. If
  /// it is empty and there is no calendar, closures are found from the events.
  std::string session;
  /// Such as "09:50-10:00", before the session. Models that restart daily start from the mean
  /// duration in it.
  std::string opening_window;
  /// In order and without overlaps, as `read_calendar` gives them. With a session too, the market
  /// is open when both say so.
  std::vector<OpenHours> calendar;
};

/// What a feed's silences have shown of a market whose hours were not given.
struct FoundHours {
  /// The latest closure lasted from `close` to `open`. Both are Time{} if there was none.
  Time close;
  Time open;
  /// The hours that recur each day, written as `Market::session` is; empty if none do.
  std::string daily;
  /// The closures of over a day that recur each week, such as "Fri 21:00 to Sun 21:00".
  std::string weekly;
  /// The busy hours, such as "09:30-16:00", if the others are far thinner.
  std::string regular;
};

/// The events to use. Dates and times are in the market's time zone, and both ends are included.
struct Selection {
  /// Empty selects all.
  std::vector<std::string> symbols;
  /// A date, a date and time, or empty.
  std::string from;
  std::string to;
  std::vector<std::string> excluded_dates;

  bool operator==(const Selection&) const = default;
};

enum class SkipReason : std::uint8_t {
  not_selected,
  no_model,
  outside_session,
  non_positive_price,
  crossed_quote,
  negative_size,
  resent_trade,
  out_of_order,
  stub_quote
};
inline constexpr std::size_t skip_reason_count = 9;
std::string_view to_string(SkipReason reason);

/// Every event read is either used or skipped for one reason.
struct EventCounts {
  std::uint64_t trades = 0;
  std::uint64_t quotes = 0;
  std::uint64_t gaps = 0;
  std::array<std::uint64_t, skip_reason_count> skipped{};
  std::uint64_t spells = 0;
  /// The silences of the whole feed that were taken for closures.
  std::uint64_t closures = 0;
  /// The events on days that `Market::calendar` does not reach. They are not skipped.
  std::uint64_t beyond_calendar = 0;
  /// The gaps among `skipped`.
  std::uint64_t skipped_gaps = 0;
  /// Trades whose wild price was kept out of price streams and volatility. They are not skipped.
  std::uint64_t bad_prints = 0;

  [[nodiscard]] std::uint64_t read() const { return trades + quotes + gaps; }
  [[nodiscard]] std::uint64_t skipped_for(SkipReason reason) const {
    return skipped[static_cast<std::size_t>(reason)];
  }
  [[nodiscard]] std::uint64_t used() const;
};

struct SpellStart {
  Time time;
  ClockPoint clock;
  /// The date on which the session opened, in days since 1970.
  std::int32_t trading_day = 0;
  /// Zeros unless covariates were asked for.
  Covariates covariates{};
  Marks marks;
  /// For a session's first spell: the mean duration in the opening window, or 0.
  double opening_mean = 0;

  [[nodiscard]] Context context(const Seasonality& seasonality) const {
    return {seasonality.log_factor(clock), covariates, marks, opening_mean};
  }
};

/// One finished wait.
struct Spell {
  SpellStart start;
  Time end;
  double seconds = 0;
  /// Price streams: the price at the end, and its change over the spell.
  double price = 0;
  double move = 0;

  [[nodiscard]] Duration duration() const { return end - start.time; }
};

struct ThinnerOptions {
  Market market;
  Selection selection;
  std::vector<Stream> streams = {Stream{}};
  /// Takes the place of `streams` for the symbols that it names.
  std::map<std::string, std::vector<Stream>, std::less<>> streams_by_symbol;
  /// Works out the covariates of recent trading at the start of each spell.
  bool covariates = false;
  /// Lets isolated wild trade prices into price streams.
  bool keep_bad_prints = false;
  /// User-defined covariates for each spell's start, in place of those of recent trading.
  std::vector<std::string> named_covariates;
};

/// Turns events into spells, by the same code as the Engine.
class Thinner {
 public:
  /// Takes the symbol, the stream's index in that symbol's list, and the spell.
  using Callback = std::function<void(Symbol, std::size_t, const Spell&)>;

  /// Throws std::invalid_argument.
  Thinner(ThinnerOptions options, Callback on_spell);
  Thinner(Thinner&&) noexcept;
  Thinner& operator=(Thinner&&) noexcept;
  ~Thinner();

  void push(const Event& event);

  [[nodiscard]] const EventCounts& counts() const;
  [[nodiscard]] FoundHours found_hours() const;
  /// The selected symbols, in order of appearance.
  [[nodiscard]] std::vector<Symbol> symbols() const;
  [[nodiscard]] const std::vector<Stream>& streams_of(Symbol symbol) const;
  /// The start of the latest spell in the stream with this index. Its time is Time{} if none has
  /// begun.
  [[nodiscard]] SpellStart latest_start(Symbol symbol, std::size_t stream) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast
