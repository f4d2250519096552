#pragma once

#include <functional>
#include <vector>

#include <engine/core/arrival_rate.hpp>
#include <engine/core/market_hours.hpp>

#include "core/forecast_pipeline.hpp"

namespace durcast::detail {

/// One wait that is being watched: a symbol's, or the whole feed's.
struct WatchedWait {
  static constexpr Time never = Time::min();

  /// The feed's time at the latest event.
  Time since = never;
  /// When its alarm was raised, or `never` unless it is.
  Time raised_at = never;
  std::int64_t session = 0;
  ArrivalRate rate;

  [[nodiscard]] bool raised() const { return raised_at != never; }
  /// Learns from the wait that ends at this time. An outage counts as a wait that raised an alarm.
  void learn(Time time, std::int64_t in_session, const SilenceTolerance& tolerance,
             bool outage = false) {
    if (since == never || in_session != session || time <= since) return;
    const double seconds = 1e-9 * static_cast<double>((time - since).count());
    raised() || outage ? rate.see_alarmed(seconds) : rate.see(seconds, tolerance);
  }
  void transfer(StateArchive& archive) {
    archive(since, raised_at, session, rate);
    archive.require((since == never || is_plausible(since)) &&
                    (!raised() || is_plausible(raised_at)));
  }
};

/// What the SilenceWatch keeps of one symbol.
struct SymbolSilence {
  WatchedWait wait;
  /// The feed's `lulls` when that wait began.
  Duration lulls_before{};
  /// No shorter wait is too long. The limit itself is slow to find, and few waits come near it.
  Duration least_limit{};
  /// Its trade stream, or else its first; null if it has none.
  const StreamState* stream = nullptr;
  Symbol symbol;
  /// Its turn among the symbols, now and in the snapshot that it was loaded from.
  std::uint32_t place = 0;
  std::uint32_t saved_place = UINT32_MAX;
  /// Only its trades count, and their forecast helps to judge the wait.
  bool by_trades = false;
  /// Of trades and of quotes: whether they end any of its spells. Others are no sign of life.
  std::array<bool, 2> follows{};

  void transfer(StateArchive& archive) {
    archive(wait, lulls_before);
    // Snapshot format 1 ends here.
    if (!archive.loading() || !archive.exhausted())
      archive(archive.loading() ? saved_place : place);
  }
};

/// Raises an alarm when a wait grows too unlikely. A symbol is judged only as other events come,
/// and time in which the whole feed stood still is not held against it, so an outage is one alarm.
class SilenceWatch {
 public:
  /// `before_change` is called before a symbol's state changes other than at its own event. The
  /// arguments must outlive it.
  SilenceWatch(const EngineOptions& options, MarketHours& hours, ForecastPipeline& pipeline,
               std::function<void(Symbol)> before_change);

  /// Call it before the symbol's first event, and again once its state is loaded.
  void add(SymbolSilence& symbol);
  /// Takes each admitted event, after its forecasts.
  void see(const Event& event, const Period& period, SymbolSilence& symbol) {
    if (!symbol.follows[event.kind == EventKind::trade ? 0 : 1]) return;
    if (event.time > feed_.since || feed_.raised()) {
      if (event.time == feed_.since) return;  // Stamps that stand still end no wait.
      end_feed_wait(event.time, period);
    }
    latest_ = &symbol;
    if (event.kind == EventKind::trade || !symbol.by_trades) {
      end_symbol_wait(event.time, period, symbol);
    } else if (!mixed_) {
      set_mixed(true);
    }
    schedule_feed();
    if (mixed_) check_next_symbols();
  }
  /// The stamps go back, since the symbol's latest were false.
  void rewind(SymbolSilence& symbol);
  /// Stops watching a symbol until it is added again.
  void remove(SymbolSilence& symbol);

  [[nodiscard]] Time next_due() const { return feed_due_; }
  /// Call it when `next_due` has passed.
  void check_feed();

  [[nodiscard]] std::optional<Alarm> feed_alarm() const;
  [[nodiscard]] static std::optional<Alarm> alarm_of(const SymbolSilence& symbol);

  /// Once every symbol is loaded, gives them the turns that they had.
  void restore_turns();
  /// The feed's own state, which is loaded after the symbols'.
  void save(StateArchive& archive);
  void load(StateArchive& archive);

 private:
  /// How far the forecast of a wait may shorten its limit.
  static constexpr double least_forecast_factor = 0.75;

  /// A wait of the feed is a lull if it is longer than so many typical ones.
  static constexpr double lull_waits = 10;

  static Duration bounded(double seconds) {
    constexpr double year = 3e7;
    return Duration{static_cast<std::int64_t>(1e9 * (seconds < year ? seconds : year))};
  }

  void end_feed_wait(Time time, const Period& period) {
    constexpr std::chrono::milliseconds least_lull{250};
    if (feed_.raised() || (mixed_ && time > feed_.since + least_lull &&
                           time > feed_.since + bounded(lull_waits * feed_.rate.least_typical())))
        [[unlikely]] {
      end_lull(time, period);
    }
    if (mixed_) {
      least_feed_limit_ = least_limit(feed_, 1);
      feed_.learn(time, period.session, tolerance_);
    }
    feed_.raised_at = WatchedWait::never;
    feed_.since = std::max(feed_.since, time);
    if (std::exchange(feed_.session, period.session) != period.session) [[unlikely]] {
      session_start_ = feed_.since;
      lulls_before_session_ = lulls_;
    }
  }

  // A symbol whose stamps lag the others' is timed by the feed's, or it would always seem late.
  void end_symbol_wait(Time time, const Period& period, SymbolSilence& symbol) {
    symbol.least_limit = least_limit(symbol.wait, least_forecast_factor);
    symbol.wait.learn(feed_.since, period.session, tolerance_,
                      lulls_ != symbol.lulls_before && was_outage(symbol));
    if (symbol.wait.raised()) [[unlikely]] {
      clear(symbol, time);
    }
    symbol.wait.since = feed_.since;
    symbol.wait.session = feed_.session;
    symbol.lulls_before = lulls_;

    not_before_[symbol.place] = feed_.since + symbol.least_limit;
  }

  [[nodiscard]] Duration limit(const WatchedWait& wait, double factor = 1) const {
    return std::max(floor_, bounded(factor * wait.rate.longest(tolerance_)));
  }
  /// No more than `limit`, now or after one more wait. Since it need not wait for that to be
  /// learnt, it keeps a long chain of divisions off each event's way.
  [[nodiscard]] Duration least_limit(const WatchedWait& wait, double factor) const {
    return std::max(floor_,
                    bounded(factor * tolerance_.typical_waits.back() * wait.rate.least_typical()));
  }
  [[nodiscard]] Duration shortest_silence(const SymbolSilence& symbol) const {
    return limit(symbol.wait, least_forecast_factor);
  }
  [[nodiscard]] Duration by_feed_rate() const { return mixed_ ? limit(feed_) : bounded(INFINITY); }
  void set_mixed(bool mixed) {
    mixed_ = mixed_ || mixed;
    least_feed_limit_ = mixed_ ? floor_ : bounded(INFINITY);
  }

  void schedule_feed() {
    feed_due_ = feed_.since + std::min(least_feed_limit_, latest_->least_limit);
    feed_due_exact_ = false;
  }

  /// A few at each event, in turn, so that an event costs the same however many there are.
  void check_next_symbols() {
    constexpr std::size_t per_event = 8;
    const std::size_t end = std::min(next_place_ + per_event, not_before_.size());
    for (std::size_t place = next_place_; place < end; ++place) {
      if (not_before_[place] < feed_.since) [[unlikely]] {
        check_symbol(*symbols_[place]);
      }
    }
    next_place_ = end == not_before_.size() ? 0 : end;
  }

  void end_lull(Time time, const Period& period);
  /// Whether the wait that has just ended was too long, and mostly a lull of the whole feed.
  [[nodiscard]] bool was_outage(const SymbolSilence& symbol) const;
  void clear(SymbolSilence& symbol, Time time);
  void check_symbol(SymbolSilence& symbol);
  [[nodiscard]] Duration longest_silence(const SymbolSilence& symbol) const;
  [[nodiscard]] Time deadline(Time since, Duration allowed) const;
  void report(const Alarm& alarm) const { pipeline_->report(alarm); }

  WatchedWait feed_;
  /// The feed's alarm is not due before this, and if it is exact, it is due then.
  Time feed_due_ = Time::max();
  bool feed_due_exact_ = false;
  /// No more than `by_feed_rate`.
  Duration least_feed_limit_ = bounded(INFINITY);
  /// The feed holds more than one symbol's watched events.
  bool mixed_ = false;
  /// The time so far in which the whole feed stood unusually still.
  Duration lulls_{};
  /// The first event of the feed's session, and `lulls_` at that time.
  Time session_start_;
  Duration lulls_before_session_{};
  /// The symbol of the latest event.
  const SymbolSilence* latest_ = nullptr;
  std::size_t next_place_ = 0;
  /// By place: no alarm is due before this.
  std::vector<Time> not_before_;
  std::vector<SymbolSilence*> symbols_;

  Duration floor_;
  SilenceTolerance tolerance_;
  MarketHours* hours_;
  ForecastPipeline* pipeline_;
  std::function<void(Symbol)> before_change_;
};

}  // namespace durcast::detail
