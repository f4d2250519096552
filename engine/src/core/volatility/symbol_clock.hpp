#pragma once

#include <span>
#include <vector>

#include <engine/core/market_hours.hpp>

#include "core/volatility/horizon_judge.hpp"
#include "core/volatility/horizon_set.hpp"
#include "core/volatility/price_index.hpp"

namespace durcast::detail {

/// Follows one symbol's price through time: its mid once it has quotes, and until then its trade
/// price. No return spans a gap, a close or a long silence, and none of that time counts.
class SymbolClock {
 public:
  /// When its horizon rows are due. The functions of horizon_schedule.hpp keep this.
  struct Schedule {
    /// No row is due before this time.
    Time rows_from;
    /// The open that is to have a row, and the latest that has had one.
    Time next_open = Time::max();
    Time latest_open;
    /// How many opens have passed since its last event.
    std::uint32_t silent_opens = 0;
    /// It has rows at each step, and not only at the next open.
    bool awake = false;
    /// Its price has started in a new session, whose first row is still to come.
    bool reopened = false;
  };

  /// `step` is that of its horizon rows.
  SymbolClock(Symbol symbol, const EngineOptions& options, Duration step);

  /// Takes each admitted event, and returns true if the symbol now has a price again.
  bool see(const Event& event, const Period& period, bool suspect_price) {
    const bool quote = event.kind == EventKind::quote;
    const Duration wait = event.time - latest_event_;
    if (!running_ || period.session != session_ || wait > LongSilence::shortest ||
        (quote && !quoted_)) [[unlikely]] {
      return see_after_pause(event, period, suspect_price);
    }
    take(event, wait, suspect_price);
    return false;
  }

  /// Call it when the symbol has a price again.
  void set_hours(const KnownHours& hours) { horizons_.set_hours(latest_event_, hours); }
  /// The price is lost, as at a gap.
  void interrupt();
  /// The same, where the cause may be that the market has closed by this time.
  void interrupt_at(Time time);
  /// The same, where the sessions are from now on numbered in another way.
  void forget_session();
  /// The same, where the next event is earlier than the last.
  void rewind();
  [[nodiscard]] bool follows_quotes() const { return quoted_; }
  /// As of the latest event.
  ClockReading reading();

  /// Whether the symbol has been silent at this time for too long to be forecast.
  [[nodiscard]] bool is_silent(Time time) const;
  /// Whether the market has opened since its latest event.
  [[nodiscard]] bool awaits_first_event() const { return schedule.latest_open > latest_event_; }
  /// Makes a row for each horizon, at a moment that no event so far is later than.
  void forecast(const HorizonMoment& moment, std::span<HorizonForecast> rows);
  /// The same for rows that are given out, and so are scored later. It returns them.
  std::span<const HorizonForecast> publish(const HorizonMoment& moment);
  /// Rows with nothing in them but the symbol, the horizon, the times and the price.
  void begin_rows(Time time, std::span<HorizonForecast> rows) const;
  /// In the market's own unit; empty before the first.
  [[nodiscard]] std::optional<double> price() const {
    return priced_session_ == no_session ? std::nullopt : std::optional(price_.price() / 1e9);
  }
  [[nodiscard]] Time latest_event() const { return latest_event_; }
  [[nodiscard]] bool priced() const { return running_; }
  [[nodiscard]] std::int64_t session() const { return session_; }

  [[nodiscard]] Duration step() const { return step_; }
  [[nodiscard]] const HorizonSet& horizons() const { return horizons_; }
  /// By horizon. A copy of the clock has none.
  [[nodiscard]] std::span<HorizonJudge> judges() { return published_.judges; }
  [[nodiscard]] std::vector<HorizonView> views();

  /// It has two parts: what the horizons share, and the horizons.
  void transfer(StateArchive& archive);
  /// The judges are stored apart, since a model file has no diagnostics.
  void transfer_judges(StateArchive& archive);
  /// Loads snapshot format 1.
  void load_format_1(StateArchive& archive);

  Schedule schedule;

 private:
  /// The latest rows and how the earlier ones did. A copy of the clock only looks ahead, so it
  /// starts without these.
  struct Published {
    Published() = default;
    Published(const Published& /*other*/) {}
    Published& operator=(const Published&) = delete;

    std::vector<HorizonForecast> rows;
    std::vector<HorizonJudge> judges;
  };

  /// The price that the event gives, if it gives one.
  [[nodiscard]] std::optional<double> price_in(const Event& event, bool suspect_price) const {
    if (event.kind == EventKind::quote)
      return 0.5 * static_cast<double>(event.bid.billionths + event.ask.billionths);
    if (quoted_ || suspect_price || event.price == Price::unknown()) return {};
    return static_cast<double>(event.price.billionths);
  }

  void count(const Event& event) {
    ++now_.events;
    now_.trades += event.kind == EventKind::trade ? 1 : 0;
    now_.volume += event.size.billionths;
    if (event.kind == EventKind::quote) now_.spread = event.ask.billionths - event.bid.billionths;
  }

  void take(const Event& event, Duration wait, bool suspect_price) {
    if (next_interval_end_ < event.time) close_intervals(event.time);
    if (const auto price = price_in(event, suspect_price); price && *price != price_.price())
      change_price(event.time, *price);
    if (wait > Duration{}) {
      silence_.see(wait);
      latest_event_ = event.time;
    }
    count(event);
  }

  void change_price(Time time, double price);
  /// It takes a copy, so that the caller's event can stay in registers.
  bool see_after_pause(Event event, const Period& period, bool suspect_price);
  /// A silence any longer is a break. For a thin symbol, half an hour may be an ordinary wait.
  [[nodiscard]] Duration longest_silence() const;
  /// Starts the horizons at the latest event. `before` are the totals without that event.
  void start_horizons(bool open_has_row, const RunningTotals& before);
  /// Sets the horizons to a time of day at which the market is open, and there is no price yet.
  void stand_by(Time time, const KnownHours& hours);
  /// Closes the intervals, and scores the rows, that end before this time.
  void close_intervals(Time time);
  void settle_rows(Time time);
  void transfer_shared(StateArchive& archive);
  void transfer_horizons(StateArchive& archive);

  /// It has a price, and its time is being counted.
  bool running_ = false;
  bool quoted_ = false;
  std::int64_t session_ = no_session;
  Time latest_event_;
  /// No horizon's interval ends sooner, and no row that is to be scored.
  Time next_interval_end_ = Time::max();
  LongSilence silence_;
  PriceIndex price_;
  RunningTotals now_;
  HorizonSet horizons_;
  /// Returns over 30 seconds, and long ones.
  ReturnSampler<3> short_returns_{std::chrono::seconds{10}};
  ReturnSampler<6> long_returns_{ClockReading::long_return / 6};

  Symbol symbol_;
  Duration step_;
  Time started_;
  Time midnight_;
  /// The session in which the price last started.
  std::int64_t priced_session_ = no_session;
  Published published_;
};

}  // namespace durcast::detail
