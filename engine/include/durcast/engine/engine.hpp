#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include <durcast/engine/horizon.hpp>
#include <durcast/engine/model_set.hpp>
#include <durcast/engine/outlook.hpp>
#include <durcast/models/alarm.hpp>
#include <durcast/models/diagnostics.hpp>

namespace durcast {
namespace detail {
struct EngineState;
struct EngineWiring;
}  // namespace detail

/// One model on one stream of one symbol. The names stay valid as long as the Engine.
struct Series {
  Symbol symbol;
  /// Counts the engine's series from 0.
  std::uint32_t index = 0;
  std::string_view stream;
  std::string_view model;
};

/// Factors that rescale the variance implied by a price stream's moves to match the variance
/// realised in returns over fixed time intervals.
struct VarianceScale {
  /// For the average over a spell, and for one instant of it.
  double spell = 1;
  double instant = 1;

  /// Volatility per √second, given the relative size of a move and the mean seconds between moves.
  [[nodiscard]] std::optional<double> volatility(double relative_move,
                                                 std::optional<double> mean) const {
    if (relative_move == 0 || !mean) return {};
    return relative_move / std::sqrt(*mean / spell);
  }
};

/// Made as each spell ends. A copy stays valid as long as the Engine.
struct Forecast {
  Series series;
  Time time;
  /// The spell that has just ended, and how the previous forecast did on it.
  Duration duration{};
  double pit = 0;
  double log_score = 0;
  /// The wait for the spell that now starts.
  Distribution next;
  /// Price streams: the typical move that ends a spell, over the price if that is positive.
  /// Otherwise 0.
  double relative_move = 0;
  /// The model that was scored had seen too few spells for its forecast to be used.
  bool warmup = false;
  VarianceScale variance_scale;
  /// The symbol has had a stamp with a fraction of a second.
  bool fractional_stamps = false;

  /// Price streams: the standard deviation of the relative price change per √second, averaged
  /// over the coming spell.
  [[nodiscard]] std::optional<double> volatility() const {
    return variance_scale.volatility(relative_move, next.mean());
  }
  /// The instantaneous volatility after waiting `seconds` (Feng, Jiang and Song 2004, §4.4).
  [[nodiscard]] std::optional<double> volatility_after(double seconds) const {
    if (relative_move == 0) return {};
    return relative_move * std::sqrt(variance_scale.instant * next.hazard(seconds));
  }
};

/// Made while a spell is open, each time that it has lasted another `waiting_every`.
struct Waiting {
  Series series;
  Time time;
  Duration waited{};
  /// The forecast from the spell's start.
  Distribution whole;
  double relative_move = 0;
  bool warmup = false;
  VarianceScale variance_scale;

  /// The rest of the wait.
  [[nodiscard]] Distribution remaining() const { return whole.after(to_seconds(waited)); }
  [[nodiscard]] double hazard() const { return whole.hazard(to_seconds(waited)); }
  /// The probability that was given to a silence at least this long.
  [[nodiscard]] double survival() const { return whole.survival(to_seconds(waited)); }
  /// Price streams: the instantaneous volatility, per √second.
  [[nodiscard]] std::optional<double> volatility() const {
    if (relative_move == 0) return {};
    return relative_move * std::sqrt(variance_scale.instant * hazard());
  }
};

/// Raised when a series' PITs depart from its forecasts, or when a symbol or the whole feed goes
/// silent. A second record follows when the alarm clears.
struct Alarm {
  Series series;
  Time time;
  /// False when it clears.
  bool raised = false;
  AlarmCause cause = AlarmCause::faster;
  /// The number of the spell that raised or cleared the alarm.
  std::uint64_t spell = 0;
  /// Silence alarms: how long the silence had lasted, and whether the whole feed was silent, in
  /// which case `series` is unset.
  Duration waited{};
  bool whole_feed = false;

  /// In plain words, such as "trades arrive faster than forecast".
  [[nodiscard]] std::string message() const;
};

/// How one series has done up to the end of its latest spell.
struct SeriesDiagnostics {
  Series series;
  Time time;
  std::uint64_t spells = 0;
  /// How often the model's state had to be pulled back into its domain.
  std::uint64_t clamps = 0;
  /// Price streams: the sum of volatility² × duration, and of the squared relative moves.
  double forecast_variance = 0;
  double realised_variance = 0;
  /// How many alarms were raised, and the one that has not cleared.
  std::uint64_t alarms = 0;
  std::optional<Alarm> alarm;
  /// The stamp resolution that the scores assume, and the resolution that the durations show.
  Duration resolution{};
  Duration observed_resolution{};
  /// This is the closing record, which `finish` made.
  bool final = false;
  DiagnosticsSnapshot snapshot;
  /// Price streams: forecast volatility, held until the next forecast, against realised returns.
  ClockCheck on_clock;
};

/// What the volatility of forecast and waiting records follows.
enum class VolatilityBasis : std::uint8_t {
  /// The variance realised in returns over fixed time intervals.
  clock,
  /// The size and the rate of the stream's own moves alone, as in the papers.
  moves
};

struct EngineOptions {
  Selection selection;
  /// The spells that the rolling diagnostics cover.
  std::size_t window = 1000;
  /// The spells between calls of `on_diagnostics`; 0 leaves only those at the end.
  std::uint64_t diagnostics_every = 1000;
  /// With the symbol, the stream and the spell's number, seeds the draw that randomises each PIT
  /// within the interval that the stamp resolution leaves open.
  std::uint64_t seed = 1;
  /// The levels at which `quantile` should be quickest.
  std::vector<double> quantiles = {0.05, 0.5, 0.95};
  /// The least mean number of spells between one series' false alarms.
  double false_alarm_spells = 100'000;
  /// The step at which `on_waiting` is called in a long spell; zero is never.
  Duration waiting_every{};
  /// How many symbols may get `ModelSet::new_symbols`. Later ones are skipped as having no model,
  /// unless they can take the place of one that has been silent for 30 days.
  std::size_t max_new_symbols = Symbol::max_count;
  /// Every symbol gets forecasts this far ahead, whatever its streams. One may be `until_close`.
  std::vector<Duration> horizons;
  /// The interval between horizon forecasts. Zero means the shortest horizon, or one minute if
  /// `until_close` is the only horizon.
  Duration horizon_every{};
  VolatilityBasis volatility = VolatilityBasis::clock;
  /// Lets isolated wild trade prices into price streams and volatility.
  bool keep_bad_prints = false;
  /// No shorter silence raises an alarm, since a network's jitter could explain it.
  Duration silence_floor = std::chrono::seconds{1};

  static constexpr std::size_t max_threads = 256;
  /// The threads among which the symbols are shared when many events are pushed at once; 0 leaves
  /// all the work to the thread that pushes. No record depends on it.
  std::size_t threads = 0;
  /// Learns what an outlook's `time_to_volume` and `volume_curve` need, even without a horizon.
  bool volume_outlooks = false;

  bool operator==(const EngineOptions&) const = default;
};

/// Each is optional, and is called on the thread that pushes, in the order of the events. Many
/// events that are pushed at once are forecast together, so the engine may be ahead of the record.
/// A callback may read the engine; pushing to it, or advancing it, throws std::logic_error.
struct Callbacks {
  std::function<void(const Forecast&)> on_forecast;
  std::function<void(const SeriesDiagnostics&)> on_diagnostics;
  /// A gap has ended the symbol's open spells unscored.
  std::function<void(const Event&)> on_gap;
  std::function<void(const Alarm&)> on_alarm;
  std::function<void(const Waiting&)> on_waiting;
  std::function<void(const HorizonForecast&)> on_horizon;
  std::function<void(const HorizonDiagnostics&)> on_horizon_diagnostics;
};

/// One series at one moment.
struct SeriesView {
  SeriesDiagnostics diagnostics;
  /// Empty while no spell is open.
  std::optional<Waiting> wait;
  /// The latest alarm to be raised or cleared, if `diagnostics.alarms` is not 0.
  Alarm latest_alarm;
};

/// One horizon at one moment.
struct HorizonView {
  Duration horizon{};
  /// Empty before the first forecast.
  std::optional<HorizonForecast> latest;
  ClockCheck on_clock;
  /// One entry for each target (return, trades, volume) that has been scored.
  std::vector<HorizonDiagnostics> diagnostics;
};

/// One symbol's series and horizons at one moment. A copy stays valid as long as the Engine.
struct SymbolForecasts {
  /// The market is outside its hours, given or found.
  bool closed = false;
  std::vector<SeriesView> series;
  std::vector<HorizonView> horizons;
  /// The symbol's silence alarm, while it is raised.
  std::optional<Alarm> silence;
};

/// An engine's running state at one moment. It holds neither the models nor the options.
struct EngineSnapshot {
  Market market;
  EventCounts counts;
  /// Opaque: the state that belongs to no one symbol, and each symbol's in order of appearance.
  std::string shared;
  std::vector<std::string> symbols;

  /// With a version and a checksum. Every later release reads these bytes.
  [[nodiscard]] std::string to_bytes() const;
  /// Throws std::runtime_error.
  static EngineSnapshot from_bytes(std::string_view bytes);
};

/// Push events, get forecasts. After a symbol's first event, a push does not allocate, lock,
/// throw or make a system call, unless the engine has threads. Use one Engine from one thread at a
/// time.
class Engine {
 public:
  /// Throws std::invalid_argument.
  Engine(const ModelSet& models, Callbacks callbacks, const EngineOptions& options = {});
  Engine(Engine&&) noexcept;
  Engine& operator=(Engine&&) noexcept;
  ~Engine();

  void push(const Event& event) { push({&event, 1}); }
  /// Several times as quick as pushing them one by one, with the same records.
  void push(std::span<const Event> events);
  /// As `push`, but the records may come in a later call that is not const: at the latest in
  /// `flush`. So the engine's threads stay busy while the caller gets more events.
  void submit(std::span<const Event> events);
  void flush();
  /// Says that no event is coming before this time, so that `on_waiting`, `on_horizon` and the
  /// whole feed's silence alarm need not wait for one.
  void advance_to(Time time);
  /// `advance_to` makes no record unless it is given a later time than this.
  [[nodiscard]] Time next_due() const;
  /// Sends the horizon forecasts for the last event's own time, and the closing diagnostics of each
  /// series and horizon.
  void finish();

  /// What the engine expects of a symbol if no tick comes before this time. It changes no state.
  /// The time defaults to that of the last tick, or of a later `advance_to`, and the symbol to the
  /// only one. Throws std::invalid_argument for an unknown symbol, or a time before the last tick.
  [[nodiscard]] Outlook outlook(std::optional<Time> time = {},
                                std::optional<Symbol> symbol = {}) const;

  [[nodiscard]] EngineSnapshot snapshot();
  /// Starts an incremental snapshot of this moment; events may be pushed meanwhile. Until the
  /// snapshot is complete, `push` saves each symbol before its next event, and so may allocate.
  void begin_snapshot();
  /// Saves up to `symbols` more symbols, and returns the snapshot once it is complete.
  [[nodiscard]] std::optional<EngineSnapshot> continue_snapshot(std::size_t symbols);
  /// Goes on from a snapshot. With the models and options that its engine was made from, the
  /// records are the same as that engine's. A series whose model differs starts afresh, and another
  /// zone or session drops the open spells. State that this engine has no use for is kept for its
  /// own snapshots. Throws std::invalid_argument if this engine has had an
  /// event, and std::runtime_error if the snapshot is damaged.
  void restore(const EngineSnapshot& snapshot);

  [[nodiscard]] const EventCounts& counts() const;
  void reset_counts();
  [[nodiscard]] const Market& market() const;
  [[nodiscard]] FoundHours found_hours() const;
  /// Whether no events are expected at this time, by the hours that were given or found.
  [[nodiscard]] bool market_closed(Time time) const;
  [[nodiscard]] const EngineOptions& options() const;
  /// One more than the highest `Series::index` so far.
  [[nodiscard]] std::size_t series_count() const;
  /// The symbol's series at these feed times. There are two times because trades and quotes may be
  /// stamped by different sources.
  [[nodiscard]] SymbolForecasts view(Symbol symbol, Time trade_time, Time quote_time);
  /// The whole feed's silence alarm, while that is raised.
  [[nodiscard]] std::optional<Alarm> feed_silence() const;
  /// The stamp of the latest trade or quote that was admitted; Time{} if there was none.
  [[nodiscard]] Time latest_admitted(EventKind kind) const;
  /// Forecast against realised variance, for the symbol's shortest horizon or else its first price
  /// stream. Callbacks may call this.
  [[nodiscard]] ClockCheck clock_check(Symbol symbol) const;
  /// Every symbol that has had an event, selected or not.
  [[nodiscard]] std::vector<Symbol> symbols_seen() const;
  /// The model set, with its new symbols and all that `adaptive` and the horizons have learnt.
  [[nodiscard]] ModelSet models() const;
  /// The model set without a copy, for its market and streams. It lacks what has been learnt.
  [[nodiscard]] const ModelSet& models_in_outline() const;
  /// Visits every series that has had an event, in the order of the model set.
  void visit_diagnostics(const std::function<void(const SeriesDiagnostics&)>& visit);
  /// The selected symbols, in order of appearance.
  [[nodiscard]] std::vector<Symbol> symbols() const;
  /// The selected symbols that have a stream or a horizon.
  [[nodiscard]] std::vector<Symbol> forecast_symbols() const;
  /// The selected symbols that the model set lacks. Without horizons, their events were skipped.
  [[nodiscard]] std::vector<Symbol> unknown_symbols() const;
  /// The covariates that some symbol has had no value of, so that its models took their means.
  [[nodiscard]] std::vector<std::string> missing_covariates() const;
  /// Whether a symbol has been skipped because of `max_new_symbols`.
  [[nodiscard]] bool symbol_limit_passed() const;

 private:
  friend struct detail::EngineWiring;
  explicit Engine(std::unique_ptr<detail::EngineState> state);

  std::unique_ptr<detail::EngineState> state_;
};

}  // namespace durcast
