#pragma once

#include <span>
#include <vector>

#include <engine/core/market_hours.hpp>

#include "core/volatility/horizon_judge.hpp"
#include "core/volatility/horizon_set.hpp"
#include "core/volatility/price_index.hpp"

namespace durcast::detail {

/// Follows one symbol's price through feed time, to measure realised variance and forecast
/// horizons. The price is the mid once there are quotes, and until then the trade price. No return
/// spans a gap, a close or a long silence, and none of that time counts.
class SymbolClock {
 public:
  /// When the symbol's horizon rows are due. The functions of horizon_schedule.hpp maintain this.
  struct Schedule {
    /// No row is due before this time.
    Time rows_from;
    /// The next open that is to get a row, and the latest open that got one.
    Time next_open = Time::max();
    Time latest_open;
    /// How many opens have passed since the symbol's last event.
    std::uint32_t silent_opens = 0;
    /// Rows are due at each step, and not only at the next open.
    bool awake = false;
    /// The price has started in a new session, whose first row is still to come.
    bool reopened = false;
  };

  /// `step` is the interval between horizon rows.
  SymbolClock(Symbol symbol, const EngineOptions& options, Duration step);

  /// Takes each admitted event, and returns true if the symbol now has a price again.
  bool see(const Event& event, const Period& period, bool suspect_price) {
    const bool quote = event.kind == EventKind::quote;
    const Duration wait = event.time - latest_event_;
    if (!running_ || period.session != session_ || wait > LongSilence::shortest ||
        (quote && !quoted_)) [[unlikely]] {
      return observe_after_pause(event, period, suspect_price);
    }
    take(event, wait, suspect_price);
    return false;
  }

  /// Call it when the symbol has a price again.
  void set_hours(const KnownHours& hours) { horizons_.set_hours(latest_event_, hours); }
  /// The price is lost, as at a gap.
  void interrupt();
  /// As `interrupt`, but first finishes the day's open stretch if that has ended by `time`.
  void interrupt_at(Time time);
  /// As `interrupt`, for when sessions will be numbered differently from now on.
  void forget_session();
  /// As `forget_session`, for when the next event is earlier than the last.
  void rewind();
  [[nodiscard]] bool follows_quotes() const { return quoted_; }
  /// As of the latest event.
  ClockReading reading();

  /// Whether the symbol has been silent at this time for too long to be forecast.
  [[nodiscard]] bool is_silent(Time time) const;
  /// Whether the market has opened since the symbol's latest event.
  [[nodiscard]] bool awaits_first_event() const { return schedule.latest_open > latest_event_; }
  /// Makes a row for each horizon. `moment` must not be earlier than the latest event.
  void forecast(const HorizonMoment& moment, std::span<HorizonForecast> rows);
  /// As `forecast`, for rows that are output and so are scored later. Returns the rows.
  std::span<const HorizonForecast> publish(const HorizonMoment& moment);
  /// Rows with nothing in them but the symbol, the horizon, the times and the price.
  void begin_rows(Time time, std::span<HorizonForecast> rows) const;
  /// In the market's price unit, not billionths; empty before the first price.
  [[nodiscard]] std::optional<double> price() const {
    return priced_session_ == no_session ? std::nullopt : std::optional(price_.price() / 1e9);
  }
  [[nodiscard]] Time latest_event() const { return latest_event_; }
  [[nodiscard]] bool priced() const { return running_; }
  [[nodiscard]] std::int64_t session() const { return session_; }

  [[nodiscard]] Duration step() const { return step_; }
  [[nodiscard]] const HorizonSet& horizons() const { return horizons_; }
  /// By horizon. A copy of a SymbolClock has none.
  [[nodiscard]] std::span<HorizonJudge> judges() { return published_.judges; }
  [[nodiscard]] std::vector<HorizonView> views();

  /// The state has two parts: what the horizons share, and each horizon's state.
  void transfer(StateArchive& archive);
  /// The judges are stored apart, since a model file has no diagnostics.
  void transfer_judges(StateArchive& archive);
  /// Loads snapshot format 1.
  void load_format_1(StateArchive& archive);

  Schedule schedule;

 private:
  /// The latest rows, and the scores of earlier rows. A copy of a SymbolClock serves only outlooks,
  /// so these are not copied.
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
  /// Takes the event by value, so that the caller's event can stay in registers.
  bool observe_after_pause(Event event, const Period& period, bool suspect_price);
  /// Any longer silence breaks the price series. For a thin symbol, half an hour may be an ordinary
  /// wait.
  [[nodiscard]] Duration longest_silence() const;
  /// Starts the horizons at the latest event. `before` are the totals without that event.
  void start_horizons(bool open_has_row, const RunningTotals& before);
  /// Starts the horizons at a time when the market is open but the symbol has no price yet.
  void stand_by(Time time, const KnownHours& hours);
  /// Closes the intervals, and scores the rows, that end before this time.
  void close_intervals(Time time);
  void settle_rows(Time time);
  void transfer_shared(StateArchive& archive);
  void transfer_horizons(StateArchive& archive);

  /// The symbol has a price, and its time is being counted.
  bool running_ = false;
  bool quoted_ = false;
  std::int64_t session_ = no_session;
  Time latest_event_;
  /// No horizon's interval ends before this, and no row is due to be scored before it.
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
